#include <raspen/schwarz/internal/inner_solver.h>
#include <raspen/solvers/internal/solve.h>

#include <utility>

namespace Raspen::internal
{
  void InnerSolver::use(const Method &method)
  {
    x.emplace(*this, make_vector());
    solver = method.make(*this);
  }

  SolveReport InnerSolver::solve_from(const Vector &start, StoppingRule rule)
  {
    linearized_at.reset();
    x->edit() = start;
    Vector exact;
    if (rule.criterion == Criterion::error)
    {
      StoppingRule to_round_off = rule;
      to_round_off.criterion = Criterion::residual;
      to_round_off.tolerance = 0;
      SolveReport uncounted = solve(*solver, *x, to_round_off);
      if (!uncounted.converged)
        return uncounted;
      exact = std::exchange(x->edit(), start);
      rule.solution = &exact;
    }
    SolveReport report = solve(*solver, *x, rule);
    last_factors_serve = is_near_last_linearization(report, rule);
    return report;
  }

  bool InnerSolver::is_near_last_linearization(const SolveReport &report,
                                               const StoppingRule &rule) const
  {
    if (!linearized_at || report.history.empty())
      return false;
    Vector last_update;
    last_update.assign(1, solution(), -1, *linearized_at);
    const double size = last_update.max_norm();
    const double scale = solution().max_norm();
    if (size <= 1e-10 * scale)
      return true;

    // A whole Newton step leaves the part of the residual that comes from the Jacobian's change
    // along it. So the fall of the residual measures that change.
    const std::size_t n = report.history.size();
    const IterationReport &last = report.history.back();
    const double before = n > 1 ? report.history[n - 2].residual : report.initial_residual;
    return size <= 1.001 * last.update && last.residual <= rule.tolerance * before;
  }

  StoppingRule inner_rule(const Method &method, const SchwarzSettings &schwarz,
                          const double adaptive_tolerance)
  {
    const SolverSettings &own = *method.settings;
    StoppingRule rule(own, Purpose::part);
    rule.minimum_iterations = 1;
    rule.is_one_step = method.has_steps && !method.has_own_rule;
    // Without a Jacobian the steps are cheap, and many.
    if (!own.maximum_iterations.is_given() && !method.has_jacobian)
      rule.maximum_iterations = 5000;
    if (!own.criterion.is_given())
      rule.criterion = schwarz.local_criterion();
    if (!own.tolerance.is_given())
      rule.tolerance = schwarz.local_tolerance().value_or(adaptive_tolerance);
    return rule;
  }
} // namespace Raspen::internal
