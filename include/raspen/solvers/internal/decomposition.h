#pragma once

#include <raspen/algebra/internal/prolongation.h>
#include <raspen/solvers/internal/schwarz_settings.h>
#include <raspen/solvers/nonlinear_system.h>

#include <memory>
#include <vector>

namespace Raspen::internal
{

  /// Where in its subdomain an unknown lies.
  enum class Zone : unsigned char
  {
    /// In the subdomain without its overlap, the boundary of that included.
    core,
    overlap,
    /// On the artificial boundary, under a Robin condition.
    interface
  };

  /// Whether a field has a Robin term. By default it has if it has diffusion.
  enum class RobinTerm : unsigned char
  {
    automatic,
    always,
    never
  };

  /// What the Robin parameter of one field on one artificial face is chosen from.
  struct RobinFace
  {
    unsigned field;
    /// det(d flux / d gradient)^(1/dim) and -d source / d value, in the cell outside the face.
    double diffusivity;
    double reaction;
    /// That cell's extent normal to the face.
    double cell_width;
    double subdomain_width;
    RobinTerm term = RobinTerm::automatic;
    /// Of the convection in that cell: its length, and its part along the outward normal.
    double speed = 0;
    double outflow = 0;
  };

  /// The local problem whose solution is G_i(u). It makes no MPI call.
  class Subdomain : public NonlinearSystem
  {
  public:
    /// Its number among the subdomains of all ranks.
    unsigned number = 0;

    /// The global unknowns that it reads. Its own unknowns come first.
    std::vector<GlobalIndex> indices;

    /// One for each of its own unknowns.
    std::vector<Zone> zones;

    Vector make_vector() const final { return Vector(zones.size()); }

    /// Sets the transmission data from u, which is given at `indices`. The vector is not copied.
    virtual void impose(const Vector &u) = 0;

    /// Its square part is the Jacobian with respect to the subdomain's own unknowns.
    const SparseMatrix &linearize(const Vector &w) override = 0;

    /// evaluate() and linearize() at once, which may be cheaper.
    virtual const SparseMatrix &evaluate_and_linearize(const Vector &w, Vector &f)
    {
      evaluate(w, f);
      return linearize(w);
    }

    /// The derivative of the local residual with respect to the imposed u, at the last linearize().
    /// Columns count along `indices`.
    virtual void coupling(std::vector<MatrixEntry> &entries) = 0;

    /// The Robin faces at the imposed u, and their parameters in the same order.
    virtual std::vector<RobinFace> robin_faces() { return {}; }
    virtual void set_robin_parameters(const std::vector<double> & /*parameters*/) {}
  };

  /// The entries of a Dirichlet subdomain's Jacobian that couple it to the imposed values.
  std::vector<MatrixEntry> entries_beyond_square(const SparseMatrix &jacobian);

  /// The functions of a coarse space, which vanish where values are prescribed.
  struct CoarseBasis
  {
    std::vector<BasisValue> values;

    /// Optional, on one rank: the transposed restriction of states, and the lift. See CoarseLevel.
    std::vector<BasisValue> restriction;
    Vector lift;
    /// Whether the functions already span the linear ones, and so the rigid body modes.
    bool has_linear_functions = false;
  };

  /// A way to split a system into overlapping subdomains.
  class Decomposition
  {
  public:
    virtual ~Decomposition() = default;

    /// Whether it is fine enough for the subdomains and the coarse grid of these settings.
    virtual bool can_split(const SchwarzSettings & /*settings*/) const { return true; }

    /// This rank's subdomains; there may be none. All ranks call this.
    virtual std::vector<std::unique_ptr<Subdomain>> make_subdomains(const SchwarzSettings &settings,
                                                                    Transmission transmission) = 0;

    // These three are about the last subdomains made.

    virtual unsigned n_subdomains() const = 0;
    virtual CoarseSpaceKind automatic_coarse_space(const SchwarzSettings &settings) const = 0;

    /// For `mesh` or `rgdsw`. Throws InputError if it cannot give that. All ranks call this.
    virtual CoarseBasis coarse_basis(const SchwarzSettings &settings,
                                     CoarseSpaceKind kind) const = 0;

    /// Says that they are no longer in use.
    virtual void forget_subdomains() {}

    /// What was built on them, for reports.
    struct CoarseLevelInUse
    {
      CoarseSpaceKind kind = CoarseSpaceKind::none;
      unsigned size = 0;
    } coarse_level;
  };
} // namespace Raspen::internal
