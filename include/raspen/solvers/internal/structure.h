// What a NonlinearSystem may offer besides its subdomains. All ranks call these functions.
#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/nonlinear_system.h>

namespace Raspen::internal
{
  /// The next level of a hierarchy, and the transfers between it and its finer one.
  class CoarserLevel
  {
  public:
    virtual ~CoarserLevel() = default;

    virtual NonlinearSystem &system() = 0;

    virtual void restrict_state(const Vector &fine, Vector &coarse) const = 0;
    virtual void restrict_residual(const Vector &fine, Vector &coarse) const = 0;

    /// Gives system() the bounds and the contacts of the finer level, or none if that has none.
    virtual void restrict_bounds() = 0;

    /// fine = P coarse, and zero where a value is prescribed.
    virtual void prolong_correction(const Vector &coarse, Vector &fine) const = 0;

    /// The same, but the prescribed values of `fine` stay.
    virtual void prolong_state(const Vector &coarse, Vector &fine) const = 0;

    /// The Galerkin operator: prolong_correction(), then the matrix, then restrict_residual().
    virtual SparseMatrix project(const SparseMatrix &fine) const = 0;
  };

  /// F'(u) without its matrix, from what the equations' derivatives are at the quadrature points.
  class MatrixFree : public LinearOperator
  {
  public:
    /// Valid until the next call.
    virtual const MatrixFree &linearize(const Vector &u) = 0;
    /// Sets the entries of the prescribed values to 0.
    virtual void clear_prescribed(Vector &v) const = 0;

    Vector diagonal;

    /// About as many as the matrix would have, on all ranks.
    GlobalIndex n_entries = 0;
    /// Whether the products go by sum factorisation.
    bool is_tensor_product = false;
  };

  /// The nodes in colours, such that no equation of a node reads another node of its colour.
  class NodeRows
  {
  public:
    virtual ~NodeRows() = default;

    /// For the nodes of one colour, F(u) and the n x n derivative of a node's equations by its own
    /// unknowns, by rows. `blocks` has n entries for each unknown. Other entries are undefined
    /// afterwards.
    virtual void evaluate(unsigned colour, const Vector &u, Vector &rows, Vector &blocks) = 0;

    /// This rank's nodes by colour. All ranks have as many colours.
    std::vector<std::vector<unsigned>> colours;

  protected:
    /// Gives each node the first colour that none of its `neighbours(node, list)` has. Those from
    /// `n_nodes` on belong to other ranks.
    void colour_greedily(unsigned n_nodes,
                         const std::function<void(unsigned, std::vector<unsigned> &)> &neighbours,
                         const Communicator &ranks);
  };

  /// Where a continuation in the load begins.
  enum class Rest
  {
    /// The first guess, as it was before any values were prescribed.
    guess,
    /// Each field is the mean of its prescribed values, if it has any.
    boundary
  };

  /// What usually pays once Newton's method falters.
  enum class Remedy
  {
    damping,
    load_steps,
    /// Under a finite strain a good step may raise the residual many times, so none is damped at
    /// first.
    load_steps_alone
  };

  /// Easier problems, by which pseudo-time steps and continuation come to F(u) = b.
  class Easing
  {
  public:
    virtual ~Easing() = default;

    /// S(u), whose derivative in time would stand beside F(u). It is 0 where a value is prescribed.
    virtual Vector stored(const Vector &u) = 0;

    /// From now on F includes this multiple of S, on all subdomains and levels.
    virtual void set_pseudo_time_weight(double weight) = 0;
    virtual double pseudo_time_weight() const = 0;

    /// About the largest eigenvalue of F'(u) against S'(u).
    virtual double fastest_rate(const Vector &u) = 0;

    /// Sets all entries to 0 but those of the prescribed values.
    virtual void keep_prescribed(Vector &v) const = 0;

    /// That state if u is a first guess, and otherwise u.
    virtual Vector unloaded(const Vector &u, Rest rest) const = 0;

    virtual Remedy usual_remedy() const { return Remedy::damping; }

    /// Whether time steps will move a front into a medium in which the Jacobian does not see it
    /// coming. Newton's method then gains about a layer of cells in each step.
    virtual bool has_moving_front() { return false; }

    /// For a solid, which is best taken along the path of its loads: the state that it comes from.
    virtual std::optional<Vector> last_equilibrium() const { return std::nullopt; }

    /// From now on F includes this share of the loads that follow the solution.
    virtual void set_load(double /*share*/) {}

  protected:
    /// |F'(u) v| / |S'(u) v|, which for a rough v is near the fastest rate; 1 if that is no
    /// positive number.
    double rate_along(Vector v, const LinearOperator &jacobian, const Vector &u);
  };

  /// u - N(u) = 0. Its Jacobian has only products, and holds only until N is evaluated elsewhere.
  class FixedPoint
  {
  public:
    virtual ~FixedPoint() = default;

    /// Whether Newton's steps may be taken whole. If so, they are judged one evaluation later.
    virtual bool watch_whole_steps() = 0;

    /// What u - N(u) gains, to first order, if the equations gain this. It must have been
    /// linearised at u.
    virtual Vector response_to(const Vector &u, const Vector &load) = 0;
  };

  /// F'(u) = A(u) + D(u), where D comes from the boundary conditions.
  class BoundarySplit
  {
  public:
    virtual ~BoundarySplit() = default;

    /// Valid until the next linearisation of any kind.
    virtual const SparseMatrix &linearize_domain(const Vector &u) = 0;

    /// With a pattern of the boundary's entries alone. Valid until the next call.
    virtual const SparseMatrix &linearize_boundary(const Vector &u) = 0;
  };
} // namespace Raspen::internal
