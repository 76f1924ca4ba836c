#include <raspen/schwarz/internal/inner_solver.h>
#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/internal/solve.h>

#include <cmath>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    double distance(const Vector &a, const Vector &b)
    {
      Vector difference;
      difference.assign(1, a, -1, b);
      return difference.max_norm();
    }
  } // namespace

  void InnerSolver::use(const InnerMethod &method)
  {
    methods = &method;
    jacobian = nullptr;
    has_factors = false;
    x.emplace(*this, make_vector());
    solver = method.method.make(*this);
  }

  InnerOutcome InnerSolver::solve_from(const Vector &start, StoppingRule rule, const Effort effort)
  {
    is_current = serves_derivative = false;
    n_linearizations = 0;

    x->edit() = start;
    // A Jacobian that is within the tolerance serves, so its inverse need not be much better.
    inverse_tolerance = methods->is_adaptive ? rule.tolerance / 10 : 0;
    // A solve takes at least one step, so its first residual is followed by the Jacobian.
    expects_linearization = !(methods->is_adaptive && std::exchange(has_factors, false));
    if (!expects_linearization && steps_with_old_factors(rule))
    {
      serves_derivative = true;
      return {true, "", 1};
    }

    Vector exact;
    if (rule.criterion == Criterion::error)
    {
      StoppingRule to_round_off = rule;
      to_round_off.criterion = Criterion::residual;
      to_round_off.tolerance = 0;
      if (const SolveReport uncounted = solve(*solver, *x, to_round_off); !uncounted.converged)
        return {false, uncounted.reason, 0};
      exact = std::exchange(x->edit(), start);
      rule.solution = &exact;
    }

    if (methods->is_adaptive)
      rule.is_accurate = [&](const Vector &last, const double fall) {
        const double step = distance(solution(), last);
        return step <= rule.tolerance * distance(solution(), start) ||
               has_contracted(*x, step, fall, rule.tolerance);
      };

    BestIterate best;
    const double first_residual = x->residual_norm();
    SolveReport report = solve(*solver, *x, rule, {}, rule.has_safeguards ? &best : nullptr);
    InnerOutcome outcome{report.converged, report.converged ? "" : report.reason,
                         static_cast<unsigned>(report.history.size())};
    serves_derivative =
      report.converged &&
      (rule.is_accurate ? is_current : is_near_last_linearization(report, first_residual, rule));
    if (report.converged || !rule.has_safeguards)
      return outcome;

    const bool tries_more = effort == Effort::full;
    for (const Vector &other : tries_more ? other_starts() : std::vector<Vector>())
    {
      x->edit() = other;
      rule.initial_residual = std::min(first_residual, x->residual_norm());
      const SolveReport again = solve(*solver, *x, rule);
      outcome.iterations = n_linearizations;
      if ((outcome.has_converged = again.converged))
        return outcome;
    }
    if (tries_more && std::isfinite(report.initial_residual))
    {
      report =
        attempt(storage(start) ? methods->pseudo_time : methods->continuation, start, rule, best);
      outcome.iterations = n_linearizations;
      outcome.has_converged = report.converged;
    }
    if (!outcome.has_converged)
      x->edit() = std::isfinite(best.residual) ? best.value : start;
    return outcome;
  }

  InnerOutcome InnerSolver::step_from(const Vector &start)
  {
    is_current = false;
    n_linearizations = 0;
    inverse_tolerance = 0;
    x->edit() = start;
    Vector step = make_vector();
    try
    {
      linearize(start).inverse().apply(x->residual(), step);
    }
    catch (const NumericalFailure &failure)
    {
      return {false, failure.what(), 1};
    }
    x->edit().add(-1, step);
    serves_derivative = true;
    return {true, "", 1};
  }

  SolveReport InnerSolver::attempt(const Method &fallback, const Vector &start, StoppingRule rule,
                                   BestIterate &best)
  {
    rule.criterion = Criterion::residual;
    rule.is_one_step = false;
    rule.is_accurate = nullptr;
    rule.initial_residual.reset();
    rule.patience = 0;
    rule.maximum_iterations = 100;
    x->edit() = start;
    return solve(*fallback.make(*this), *x, rule, {}, &best);
  }

  bool InnerSolver::steps_with_old_factors(StoppingRule &rule)
  {
    const double before = x->residual_norm();
    if (!std::isfinite(before))
      return false;
    Vector step = make_vector();
    jacobian->inverse().apply(x->residual(), step);
    Iterate next(*this, x->value());
    next.edit().add(-1, step);

    // A residual that is round-off shows no fall.
    const double size = x->value().max_norm();
    const double length = step.max_norm();
    if (length <= 1e-13 * size && distance(x->value(), linearized_at) <= rule.tolerance * size)
    {
      x->take(next);
      return true;
    }

    // What the step leaves of the residual comes from the Jacobian's change since it was factored.
    double after = HUGE_VAL;
    try
    {
      after = next.residual_norm();
    }
    catch (const NumericalFailure &)
    {
      return false;
    }
    const bool is_solved = has_contracted(next, length, after / before, rule.tolerance);
    if (is_solved)
      x->take(next);
    return is_solved;
  }

  bool InnerSolver::has_contracted(Iterate &y, const double step, const double fall,
                                   const double tolerance) const
  {
    if (!(fall <= tolerance))
      return false;
    // The residual may see only the rows with the largest coefficients.
    Vector next = make_vector();
    jacobian->inverse().apply(y.residual(), next);
    return next.max_norm() <= tolerance * step;
  }

  bool InnerSolver::has_other_contacts()
  {
    return bounds() != nullptr && !bounds()->is_settled;
  }

  const SparseMatrix &InnerSolver::jacobian_at_solution()
  {
    if (!serves_derivative || has_other_contacts())
      linearize(solution());
    jacobian->inverse();
    has_factors = true;
    return *jacobian;
  }

  void InnerSolver::evaluate(const Vector &v, Vector &f)
  {
    if (!std::exchange(expects_linearization, false))
      return evaluate_alone(v, f);
    (jacobian = &assemble(v, &f))->inverse_tolerance = inverse_tolerance;
    linearized_at = v;
    is_current = true;
    ++n_linearizations;
  }

  const SparseMatrix &InnerSolver::linearize(const Vector &v)
  {
    if (is_current && linearized_at == v && !has_other_contacts())
      return *jacobian;
    is_current = serves_derivative = has_factors = false;
    (jacobian = &assemble(v, nullptr))->inverse_tolerance = inverse_tolerance;
    linearized_at = v;
    is_current = true;
    ++n_linearizations;
    return *jacobian;
  }

  Vector InnerSolver::stored(const Vector &v)
  {
    std::optional<Vector> result = storage(v);
    if (!result)
      throw InputError("pseudo_time needs equations with a storage term, which only a mesh gives; "
                       "use continuation");
    return std::move(*result);
  }

  void InnerSolver::set_pseudo_time_weight(const double weight)
  {
    is_current = false;
    weigh_storage(own_weight = weight);
  }

  double InnerSolver::fastest_rate(const Vector &v)
  {
    Vector rough = make_vector();
    for (std::size_t i = 0; i < rough.size(); ++i)
      rough[i] = ((name_of(i) + 1) * 0x9e3779b97f4a7c15U >> 63U) != 0 ? 0.5 : -0.5;
    return rate_along(rough, linearize(v), v);
  }

  bool InnerSolver::is_near_last_linearization(const SolveReport &report,
                                               const double first_residual,
                                               const StoppingRule &rule) const
  {
    if (!is_current || report.history.empty())
      return false;
    Vector last_update;
    last_update.assign(1, solution(), -1, linearized_at);
    const double size = last_update.max_norm();
    const double scale = solution().max_norm();
    if (size <= 1e-10 * scale)
      return true;

    // A whole Newton step leaves the part of the residual that comes from the Jacobian's change
    // along it. So the fall of the residual measures that change.
    const std::size_t n = report.history.size();
    const IterationReport &last = report.history.back();
    const double before = n > 1 ? report.history[n - 2].residual : first_residual;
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
    if (method.has_jacobian && !own.maximum_iterations.is_given() && rule.has_safeguards)
      rule.patience = 20;
    if (!own.criterion.is_given())
      rule.criterion = schwarz.local_criterion();
    if (!own.tolerance.is_given())
      rule.tolerance = schwarz.local_tolerance().value_or(adaptive_tolerance);
    return rule;
  }
} // namespace Raspen::internal
