#pragma once

#include <raspen/schwarz/internal/local_solver.h>
#include <raspen/schwarz/internal/subdomain_set.h>
#include <raspen/solvers/internal/method.h>

#include <memory>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  struct SweepSettings
  {
    Transmission transmission;
    Sum sum;
    std::shared_ptr<const SchwarzSettings> schwarz;
    Method local;
    /// Only a sweep that is a method of its own is damped.
    double damping = 1;
  };

  /// One step of nonlinear Schwarz, N(u) = u + sum_i P_i (G_i(u) - R_i u), and its exact
  /// derivative. These are equations (3.5) and (3.18) of Dolean et al., and (9) and (11) of Gu and
  /// Kwok.
  class Sweep : public NonlinearSolver, private LinearOperator
  {
  public:
    Sweep(NonlinearSystem &system, SweepSettings settings);

    bool begin_step(const Vector &u, const Progress &progress) override;
    StepReport step(Iterate &x) override;
    const LinearOperator *derivative() override;
    const Vector &preconditioned_residual(Iterate &x) override;
    Work take_work() override { return std::exchange(work, {}); }

  private:
    /// The derivative's product.
    void apply(const Vector &v, Vector &result) const override;

    StoppingRule local_rule() const;
    void inherit_right_hand_side();
    void solve_subdomains(const Vector &u);

    NonlinearSystem &system;
    SweepSettings settings;
    SubdomainSet subdomains;
    std::vector<std::unique_ptr<LocalSolver>> solvers;
    std::vector<Vector> right_hand_sides;

    Progress progress;
    double local_tolerance = 0;

    /// u - N(u), and the revision of the iterate that it belongs to.
    Vector correction;
    std::optional<unsigned long> revision;
    /// Its norm in the latest sweep, and in the one that the last outer step was built on.
    double latest_norm = 0;
    double earlier_norm = 0;

    mutable Work work;
  };
} // namespace Raspen::internal
