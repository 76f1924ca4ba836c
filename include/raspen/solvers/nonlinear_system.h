#pragma once

#include <raspen/algebra/internal/field_layout.h>
#include <raspen/algebra/linear_operator.h>
#include <raspen/algebra/vector.h>

#include <optional>
#include <string>
#include <vector>

namespace Raspen
{
  namespace internal
  {
    class BoundarySplit;
    class Bounds;
    class CoarserLevel;
    class Decomposition;
    class Easing;
    class FixedPoint;
    class MatrixFree;
    class NodeRows;
  } // namespace internal

  /// What is wrong with a root of the equations, such as a negative diffusivity.
  struct Objection
  {
    std::string text;
    /// Whether the root is no answer at all. Otherwise the text is a warning.
    bool rejects_root = false;
  };

  /// The equations F(u) = b. Everything that is solved is one of these: the global problem, a
  /// subdomain's, and u - N(u) = 0 for a preconditioner N.
  ///
  /// A value that is prescribed stays among the unknowns with F = 0 and a unit row, so that no
  /// solver moves it.
  class NonlinearSystem
  {
  public:
    virtual ~NonlinearSystem() = default;

    /// A vector of zeros, one for each unknown.
    virtual Vector make_vector() const = 0;

    /// f = F(u). `f` has the right size.
    virtual void evaluate(const Vector &u, Vector &f) = 0;

    /// F'(u), valid until the next call. Direct solvers and AMG need it to be a SparseMatrix.
    virtual const LinearOperator &linearize(const Vector &u) = 0;

    /// Says that linearize() will be called, so that what it needs can be set up beforehand.
    virtual void prepare_linearization() {}

    /// For each equation, the size of the terms that it adds up. Round-off is measured against
    /// this. The default is |F'(u)| |u|.
    virtual void term_sizes(const Vector &u, Vector &sizes);

    /// If F depends on earlier solutions: for each field, the largest value that it has had. F
    /// carries the round-off of those.
    virtual std::vector<double> remembered_sizes() const { return {}; }

    /// Unknown i belongs to field i % n_fields().
    virtual unsigned n_fields() const { return 1; }

    /// For a system whose fields lie in any other way.
    virtual internal::FieldLayout field_layout() const { return internal::FieldLayout(n_fields()); }

    /// Whether F is the gradient of an energy. Line searches then look for its minimum.
    virtual bool has_energy() const { return false; }

    /// How the system splits into subdomains; null if it does not.
    virtual internal::Decomposition *decomposition() { return nullptr; }

    /// The same equations on the next coarser mesh; null if there is none. All ranks call this.
    virtual internal::CoarserLevel *coarser() { return nullptr; }

    /// Why coarser() is null, as a sentence for the user.
    virtual std::string why_no_coarser() const
    {
      return "A box has one if its Cells are even in every direction, and any mesh if it has "
             "Refinements; a subdomain or a coarse space has none";
    }

    /// False if a smoother that goes node by node is known to do little, as on a saddle point.
    virtual bool suits_multigrid() const { return true; }

    /// Whether it is an incompressible flow.
    virtual bool is_flow() const { return false; }
    /// Whether it is itself what coarser() gave.
    virtual bool is_coarser_level() const { return false; }

    /// A fast way to the rows of some nodes; null if the whole Jacobian has to serve.
    virtual internal::NodeRows *node_rows() { return nullptr; }

    /// The Jacobian's products without its matrix; null if it needs that.
    virtual internal::MatrixFree *matrix_free() { return nullptr; }
    /// The Jacobians of the domain and of its boundary; null if they cannot be told apart.
    virtual internal::BoundarySplit *boundary_split() { return nullptr; }

    /// The bounds on its unknowns; null if it has none. With bounds, residual() and linearize()
    /// are those of the complementarity conditions.
    virtual internal::Bounds *bounds() { return nullptr; }

    /// What pseudo-time steps need; null if it stores nothing.
    virtual internal::Easing *easing() { return nullptr; }

    /// Set if it is u - N(u) = 0 for a preconditioner N.
    virtual internal::FixedPoint *fixed_point() { return nullptr; }

    /// 0 if it has no mesh.
    virtual unsigned mesh_dimension() const { return 0; }

    /// Is asked about each root that is to be an answer. All ranks call this.
    virtual std::optional<Objection> objection_to(const Vector & /*root*/) { return std::nullopt; }

    /// What F'(u) nearly annihilates besides each field's constants, such as rotations. AMG and
    /// coarse spaces hold these.
    virtual std::vector<Vector> near_null_space(const Vector & /*u*/) const { return {}; }

    /// While this is set, linearize() may treat the source as if it did not depend on u.
    virtual void omit_source_derivative(bool /*omit*/) {}

    /// r = F(u) - b
    void residual(const Vector &u, Vector &r);

    /// Null stands for zero, the default. The vector is not copied.
    void set_right_hand_side(const Vector *vector) { b = vector; }
    const Vector *right_hand_side() const { return b; }

  private:
    const Vector *b = nullptr;
  };

  /// Compares F'(u) v with central differences of F along a rough direction v. Returns their
  /// relative distance: below 1e-6 for a right Jacobian of a smooth F, and as a rule above 1e-3 for
  /// a wrong one.
  double jacobian_error(NonlinearSystem &system, const Vector &u);
} // namespace Raspen
