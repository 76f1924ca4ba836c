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

  /// One field on one artificial face, as the subdomain finds it. The diffusivity has the sign of
  /// the equation, and may be useless.
  struct RobinFace : TransmissionFace
  {
    RobinTerm term = RobinTerm::automatic;
    /// Of the cell outside.
    double speed = 0;
    unsigned material = 0;
    double cell_size = 0;
    double subdomain_width = 0;
  };

  /// The local problem whose solution is G_i(u). It makes no MPI call.
  class Subdomain : public NonlinearSystem
  {
  public:
    /// Its number among the subdomains of all ranks.
    unsigned number = 0;

    /// The global unknowns that it reads. Its own come first, and then any that are imposed on its
    /// artificial boundary, up to `n_free`.
    std::vector<GlobalIndex> indices;
    std::size_t n_free = 0;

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

    /// Does hold_rows() to the last Jacobian, and leaves those rows out of coupling(). Only a
    /// system that may have bounds needs this.
    virtual void hold(const Vector & /*weights*/) {}

    /// That of linearize().
    virtual const SparsityPattern &pattern() const = 0;

    /// The Robin faces at the imposed u.
    virtual std::vector<RobinFace> robin_faces() { return {}; }

    /// In the order of those faces, and for each by the terms of the condition.
    virtual void set_transmission_coefficients(const std::vector<double> & /*coefficients*/) {}

    /// What its cells store; nothing without a mesh. A pseudo-time step adds a multiple of it to
    /// the equations.
    virtual std::optional<Vector> stored(const Vector & /*w*/) { return std::nullopt; }
    virtual void set_pseudo_time_weight(double /*weight*/) {}

    /// For a single field: the constants at the largest and at the least of the imposed values.
    /// Under a maximum principle the solution lies between them.
    virtual std::vector<Vector> bounding_states() const { return {}; }

    // For coarse spaces. The first two are about the first `n_free` indices; see SubdomainView.
    virtual std::vector<Coordinates> points() const { return std::vector<Coordinates>(n_free); }
    virtual SparseMatrix neumann_matrix();

    /// The largest ratio between the diffusivities of one field in two of its cells. The
    /// imposed u must be a constant.
    virtual double contrast() { return 1; }
  };

  /// The entries of a Dirichlet subdomain's Jacobian that couple it to the imposed values.
  std::vector<MatrixEntry> entries_beyond_square(const SparseMatrix &jacobian);

  /// A way to split a system into overlapping subdomains.
  class Decomposition
  {
  public:
    virtual ~Decomposition() = default;

    /// Whether it is fine enough for the subdomains and the coarse grid of these settings.
    virtual bool can_split(const SchwarzSettings & /*settings*/) const { return true; }

    /// This rank's subdomains; there may be none. All ranks call this.
    virtual std::vector<std::unique_ptr<Subdomain>>
    make_subdomains(const SchwarzSettings &settings, const TransmissionCondition &transmission) = 0;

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
      std::string name = name_of(CoarseSpaceKind::none);
      unsigned size = 0;
    } coarse_level;
  };
} // namespace Raspen::internal
