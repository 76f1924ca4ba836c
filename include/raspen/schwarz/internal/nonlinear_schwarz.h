#pragma once

#include <raspen/schwarz/internal/coarse_correction.h>
#include <raspen/schwarz/internal/sweep.h>
#include <raspen/schwarz/internal/transmission_rule.h>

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
    InnerMethod local;
    InnerMethod coarse;
    /// Only a step that is a method of its own is damped.
    double damping = 1;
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
    const LinearOperator *last_jacobian() const override
    {
      return coarse ? coarse->last_fine_jacobian() : nullptr;
    }
    bool take_more_care(const std::string &cause) override;
    Work take_work() override;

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
    bool has_safer_transmission() const;
    void run_sweep(const Vector &u);
    void run_coarse(const Vector &u);

    NonlinearSchwarzSettings settings;

    NonlinearSystem &system;

    struct Splitting
    {
      Splitting(NonlinearSystem &system, const NonlinearSchwarzSettings &settings,
                std::shared_ptr<const TransmissionCondition> transmission)
        : subdomains(system, *settings.schwarz, std::move(transmission), settings.sum),
          sweep(system, subdomains, settings.local)
      {}

      SubdomainSet subdomains;
      Sweep sweep;
    };

    /// The one that was asked for, one with Dirichlet transmission once that has been needed, and
    /// the one in use.
    Splitting asked;
    std::optional<Splitting> safer;
    Splitting *fine = &asked;

    std::optional<CoarseCorrection> coarse;
    std::optional<TransmissionRule> transmission;
    Order order = Order::coarse_first;
    std::optional<std::vector<unsigned>> read_unknowns;

    Progress progress;
    double inner_tolerance = 0;
    double amplification = 0;
    /// What the last sweep left unsolved, and in how many outer steps in a row that has happened.
    std::string unsolved;
    unsigned n_unsolved_steps = 0;

    /// u - N(u), and the revision of the iterate that it belongs to.
    Vector correction;
    std::optional<unsigned long> revision;
    /// Its norm in the latest step, and in the one that the last outer step was built on.
    double latest_norm = 0;
    double earlier_norm = 0;
    /// |F| where that step began.
    double earlier_residual = 0;
    mutable Vector between;
  };
} // namespace Raspen::internal
