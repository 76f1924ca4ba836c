#include <raspen/base/errors.h>
#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/internal/lifting.h>
#include <raspen/solvers/internal/newton.h>
#include <raspen/solvers/internal/structure.h>

#include <cmath>
#include <memory>

namespace Raspen::internal
{
  namespace
  {
    bool is_defined(const std::function<double()> &norm)
    {
      try
      {
        return std::isfinite(norm());
      }
      catch (const NumericalFailure &)
      {
        return false;
      }
    }

    bool is_defined(Iterate &x)
    {
      return is_defined([&] { return x.residual_norm(); });
    }
  } // namespace

  Work lift_prescribed_values(NonlinearSolver &solver, const SolverSettings &settings, Iterate &x)
  {
    NonlinearSystem &system = x.system();
    const Easing *const easing = system.easing();
    if (easing == nullptr || !settings.safeguards() ||
        (!easing->last_equilibrium() && is_defined(x)))
      return {};
    // It may lie outside the bounds, so it is no Iterate.
    const Vector rest = easing->unloaded(x.value(), Rest::guess);
    Vector at_rest = rest;
    if (rest == x.value() || !is_defined([&] {
          system.evaluate(rest, at_rest);
          return at_rest.norm();
        }))
      return {};

    // With this right-hand side the state at rest is a solution, and a small share of the jump a
    // linear problem.
    constexpr double share = 1e-5;

    Vector u;
    u.assign(1 - share, rest, share, x.value());
    SolveReport report;
    {
      const std::shared_ptr<void> at_exit(nullptr, [&system, b = system.right_hand_side()](void *) {
        system.set_right_hand_side(b);
      });
      system.set_right_hand_side(&at_rest);
      const MovedBounds moved(system.bounds(), rest, share);
      StoppingRule rule(settings, Purpose::part);
      rule.criterion = Criterion::residual;
      rule.tolerance = 1e-4;
      rule.absolute_tolerance = 0;
      Iterate near(system, u);
      report = solve(solver, near, rule);
      u.assign(1 / share, near.value(), -1 / share, rest);
    }

    // The prescribed values stay exact.
    u.assign(1, u, 1, rest);
    u.add(-1, x.value());
    Vector of_prescribed = u;
    easing->keep_prescribed(of_prescribed);
    u.add(-1, of_prescribed);
    u.add(1, x.value());
    if (Iterate lifted(system, std::move(u)); report.converged && is_defined(lifted))
      x.take(lifted);
    return report.work;
  }

  Work make_contact(const std::shared_ptr<const SolverSettings> &settings, Iterate &x)
  {
    Bounds *const bounds = x.system().bounds();
    if (bounds == nullptr || !bounds->holds_alone)
      return {};
    x.system().linearize(x.value());
    if (n_contacts(bounds->sides) > 0)
      return {};

    Newton newton(x.system(), settings, LineSearch::automatic, direct_preconditioner(x.system()));
    StoppingRule rule(*settings, Purpose::part);
    rule.is_one_step = true;
    return solve(newton, x, rule).work;
  }
} // namespace Raspen::internal
