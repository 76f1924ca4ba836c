#include <raspen/solvers/internal/convergence.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  Convergence::Convergence(const StoppingRule &rule, Iterate &x, NonlinearSolver &solver)
    : rule(rule), x(x), solver(solver), round_off(x),
      initial_residual(rule.initial_residual.value_or(x.residual_norm())),
      initial_size(x.value().max_norm()), last_residual(x.residual_norm()),
      largest_residual(std::max(initial_residual, last_residual))
  {
    if (rule.purpose != Purpose::part)
      control.emplace(rule, x, solver);
    if (rule.is_final() && rule.criterion == Criterion::residual && x.system().n_fields() > 1)
      largest_field_residuals = euclidean_norms(x.residual(), x.system().field_layout());
  }

  void Convergence::record(const StepReport &step, const Vector &start)
  {
    fall = x.residual_norm() / std::exchange(last_residual, x.residual_norm());
    largest_residual = std::max(largest_residual, last_residual);
    is_accurate = !rule.is_accurate || (last_residual <= rule.tolerance * initial_residual &&
                                        rule.is_accurate(start, fall));
    measure.reset();
    if (goes_by_error())
      control->observe(start, step, fall);
    else if (rule.criterion == Criterion::update && !step.falls_short)
      measure = step.update * std::max(1., step.length);
    else if (rule.criterion == Criterion::relative_update && !step.falls_short)
    {
      Vector change;
      change.assign(1, x.value(), -1, start);
      measure = change.norm() / std::min(1., step.length) / x.value().norm();
    }
  }

  std::optional<Ending> Convergence::test_iterate(const unsigned iteration)
  {
    const double residual = x.residual_norm();
    if (rule.criterion == Criterion::residual)
      measure = residual / initial_residual;
    else if (rule.criterion == Criterion::error)
      measure = error();
    if (iteration < rule.minimum_iterations)
      return std::nullopt;

    if (residual == 0 && (!rule.is_final() || is_exact_root()))
      return Ending::zero_residual;
    if (meets_named_criterion())
      return Ending::tolerance;
    if (residual <= rule.absolute_tolerance && rule.absolute_tolerance > 0)
      return Ending::absolute_tolerance;

    if (goes_by_error() && control->is_promising() && has_gained())
      if (const std::optional<Ending> ending = test_error())
        return ending;

    return test_round_off(iteration);
  }

  bool Convergence::is_exact_root() const
  {
    // Terms that underflow give a zero residual too, but then they do so nearby as well.
    Iterate nearby(x.system(), x.value());
    nearby.edit().scale(1 + 1e-6);
    return x.value().max_norm() == 0 || nearby.residual_norm() > 0;
  }

  bool Convergence::has_gained()
  {
    // A correction measures the error only where the linear model has been seen to hold.
    return x.residual_norm() <= std::max(rule.tolerance, 1e-2) * largest_residual ||
           round_off.is_reached();
  }

  std::optional<Ending> Convergence::test_last()
  {
    return goes_by_error() && rule.is_final() && has_gained() ? test_error() : std::nullopt;
  }

  std::optional<Ending> Convergence::test_error()
  {
    if (rule.is_final() && !control->confirm())
      return std::nullopt;
    if (x.residual_norm() == 0)
      return Ending::zero_residual;
    return !rule.is_final() || control->meets_tolerance() ? Ending::tolerance : Ending::round_off;
  }

  std::optional<Ending> Convergence::test_round_off(const unsigned iteration)
  {
    const bool has_stalled =
      iteration > 0 && !(fall <= 0.5) && !(goes_by_error() && control->is_contracting());
    // The papers' other criteria count a last step that only shows the one before to be enough.
    const bool may_stop_early = iteration > 0 ? rule.criterion == Criterion::residual
                                              : rule.is_final() && !rule.initial_residual;
    if (iteration < next_estimate || !(has_stalled || may_stop_early) ||
        !round_off.is_reached_at(iteration, has_stalled ? RoundOff::when_stalled : 1))
      return std::nullopt;
    if (!rule.is_final() || !goes_by_error())
    {
      if (test_stalled() == Ending::round_off)
        return Ending::round_off;
    }
    else if (const std::optional<Ending> ending = test_error())
      return ending;
    else if (control->has_levelled_off() || (has_stalled && control->is_inherited_noise()))
      return Ending::round_off;
    else
      is_misled = true;
    next_estimate = iteration + std::exchange(pause, pause + pause / 2 + 1);
    return std::nullopt;
  }

  std::optional<Ending> Convergence::test_stalled()
  {
    if (!round_off.is_reached())
      return std::nullopt;
    if (!rule.is_final())
      return has_run_off() ? Ending::precision : Ending::round_off;
    if (std::exchange(assessed_revision, x.revision()) != x.revision())
      control->assess(Care::thorough);
    is_misled = goes_by_error();
    return control->is_large() ? Ending::precision : Ending::round_off;
  }

  bool Convergence::has_run_off() const
  {
    // An iterate that runs off, as it does when there is no solution, takes the level of round-off
    // with it.
    return x.residual_norm() > 1e-3 * initial_residual && x.value().max_norm() > 1e3 * initial_size;
  }

  std::optional<Ending> Convergence::test_preconditioned(const unsigned iteration)
  {
    if (rule.criterion != Criterion::preconditioned && rule.criterion != Criterion::energy)
      return std::nullopt;
    const Vector &z = solver.preconditioned_residual(x);
    const double size =
      rule.criterion == Criterion::energy ? std::sqrt(std::abs(z.dot(x.residual()))) : z.norm();
    if (iteration == 0)
      initial_measure = size;
    measure = size / initial_measure;
    if (iteration >= rule.minimum_iterations && meets_named_criterion())
      return Ending::tolerance;
    return std::nullopt;
  }

  bool Convergence::meets_named_criterion()
  {
    const bool is_met = measure && *measure <= rule.tolerance && is_accurate;
    if (largest_field_residuals.empty())
      return is_met;
    const FieldLayout layout = x.system().field_layout();
    // In a system, `residual` also holds each field against its own terms, or its own fall.
    const ByField residuals = euclidean_norms(x.residual(), layout);
    largest_field_residuals = larger(largest_field_residuals, residuals);
    return is_met &&
           largest_ratio(residuals, larger(largest_field_residuals,
                                           euclidean_norms(round_off.term_sizes(), layout))) <=
             std::max(rule.tolerance, RoundOff::when_stalled * epsilon);
  }

  void Convergence::conclude(SolveReport &report)
  {
    if (!rule.is_final())
      return;
    if (report.ending == Ending::zero_residual || report.ending == Ending::not_finite)
    {
      report.estimated_error.assign(x.system().n_fields(), report.converged ? 0 : HUGE_VAL);
      return;
    }
    const bool is_by_error =
      goes_by_error() && report.converged && report.ending != Ending::absolute_tolerance;
    if (!is_by_error && assessed_revision != x.revision())
      control->assess(report.converged ? Care::thorough : Care::quick);
    report.estimated_error = control->error();
    if (is_by_error && control->is_limited_by_round_off())
      report.accuracy = Accuracy::limited;
    else if (report.converged && control->is_large())
      report.accuracy = Accuracy::poor;
  }

  std::optional<double> Convergence::error() const
  {
    if (rule.solution == nullptr)
      return std::nullopt;
    Vector difference;
    difference.assign(1, x.value(), -1, *rule.solution);
    return difference.max_norm();
  }

  void Convergence::inform(Progress &progress) const
  {
    progress.remaining = measure && *measure > 0 ? rule.tolerance / *measure : 0;
    if (goes_by_error())
    {
      progress.remaining = 1 / std::max(1., control->expected_error());
      progress.scales = control->scales();
    }
    progress.residual = x.residual_norm();
    progress.remaining = std::max(progress.remaining, rule.absolute_tolerance / progress.residual);
  }
} // namespace Raspen::internal
