#pragma once

#include <raspen/algebra/internal/gauss_seidel.h>
#include <raspen/schwarz/internal/coarse_correction.h>
#include <raspen/schwarz/internal/sweep.h>

#include <memory>
#include <optional>

namespace Raspen::internal
{
  /// What tells the nonlinear Schwarz methods apart.
  struct SchwarzVariant
  {
    Transmission transmission = Transmission::dirichlet;
    Sum sum = Sum::weighted;
    JacobianKind jacobian = JacobianKind::exact;
    /// The coarse correction then follows the sweep, so that N reads only what the sweep reads.
    bool is_substructured = false;
  };

  struct NonlinearSchwarzSettings : SchwarzVariant
  {
    std::shared_ptr<const SchwarzSettings> schwarz;
    Method local;
    Method coarse;
    /// Only a step that is a method of its own is damped.
    double damping = 1;
    /// Whether the coarse level is left out while it does harm.
    bool is_guarded = false;
  };

  /// One step N(u) of nonlinear Schwarz on one or two levels, with its derivative. `fas` and
  /// `galerkin` corrections come before the sweep, as in equation (3.10) of Dolean et al.; an
  /// `additive` one is added to it, as in their (3.15).
  class NonlinearSchwarz : public NonlinearSolver, private LinearOperator
  {
  public:
    NonlinearSchwarz(NonlinearSystem &system, NonlinearSchwarzSettings settings);

    bool begin_step(const Vector &u, const Progress &progress) override;
    StepReport step(Iterate &x) override;
    Derivative derivative_kind() const override
    {
      return settings.jacobian == JacobianKind::exact ? Derivative::exact : Derivative::inexact;
    }
    const LinearOperator *derivative() override;
    const Vector &preconditioned_residual(Iterate &x) override;
    LinearMap approximate_inverse(const LinearOperator &jacobian) override;
    const SparseMatrix *last_jacobian() const override
    {
      return coarse ? coarse->last_fine_jacobian() : nullptr;
    }
    Work take_work() override { return sweep.take_work(); }

  private:
    enum class Order
    {
      coarse_first,
      sweep_first,
      side_by_side
    };

    /// The derivative's product.
    void apply(const Vector &v, Vector &result) const override;
    const std::vector<unsigned> *skeleton() const override
    {
      return read_unknowns ? &*read_unknowns : nullptr;
    }

    void adapt_tolerance();
    void run_sweep(const Vector &u);
    void run_coarse(const Vector &u);

    NonlinearSchwarzSettings settings;
    unsigned n_fields;
    SubdomainSet subdomains;
    Sweep sweep;
    std::optional<CoarseCorrection> coarse;
    Order order = Order::coarse_first;
    std::optional<std::vector<unsigned>> read_unknowns;

    Progress progress;
    double inner_tolerance = 0;
    bool omits_coarse_level = false;

    /// u - N(u), and the revision of the iterate that it belongs to.
    Vector correction;
    std::optional<unsigned long> revision;
    /// Its norm in the latest step, and in the one that the last outer step was built on.
    double latest_norm = 0;
    double earlier_norm = 0;
    mutable Vector between;
  };
} // namespace Raspen::internal
