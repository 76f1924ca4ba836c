#include <raspen/base/errors.h>
#include <raspen/solvers/internal/convergence.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace Raspen::internal
{
  namespace
  {
    constexpr double epsilon = std::numeric_limits<double>::epsilon();

    // In units of epsilon times the size of the terms: what a residual can be expected to reach,
    // and what is accepted from one that has stopped falling.
    constexpr double round_off = 1;
    constexpr double round_off_when_stalled = 50;

    // A solution that decays to zero gets here. The squares in a norm could not follow it much
    // further.
    constexpr double near_underflow = 1e-130;
  } // namespace

  StoppingRule::StoppingRule(const SolverSettings &settings)
    : criterion(settings.criterion()), tolerance(settings.tolerance()),
      absolute_tolerance(settings.absolute_tolerance()),
      maximum_iterations(settings.maximum_iterations()),
      shortens_steps(settings.line_search() != LineSearch::none)
  {}

  Convergence::Convergence(const StoppingRule &rule, Iterate &x)
    : rule(rule), x(x), initial_value(x.value()),
      initial_residual(rule.initial_residual.value_or(x.residual_norm())), last_residual(HUGE_VAL)
  {
    if (x.system().n_fields() > 1 && !rule.is_preliminary)
      field_sizes = norms_by_field(x.residual());
  }

  const char *Convergence::test_iterate(const unsigned iteration)
  {
    const double residual = x.residual_norm();
    const bool has_stalled = residual > last_residual / 2;
    last_residual = residual;
    if (rule.criterion == Criterion::residual)
      measure = residual / initial_residual;
    else if (rule.criterion == Criterion::error)
      measure = error();

    if (iteration < rule.minimum_iterations)
      return nullptr;
    if (residual == 0)
      return "zero residual";
    if (is_running_off)
    {
      n_false_ends += test_criterion() != nullptr ? 1 : 0;
      if (has_run_off())
        throw NumericalFailure("the residual falls, but the iterate runs off towards infinity");
      return nullptr;
    }
    if (residual < near_underflow)
      return "round-off";
    if (const char *const reason = test_criterion())
      return reason;
    if (residual <= rule.absolute_tolerance)
      return "absolute tolerance";
    // The level of round-off costs as much as a Jacobian. Far above it, it is looked at ever more
    // rarely, and on a large system only once the residual has stopped falling.
    if (iteration == 0 && (rule.is_preliminary || rule.initial_residual))
      return nullptr;
    const bool is_small = x.value().communicator().count(x.value().size()) <= 10'000;
    if (iteration == 0 && !is_small)
      last_level = rough_level();
    const bool is_suspect = is_small || (has_stalled && iteration > 0 &&
                                         (iteration >= 8 || residual <= 1e-3 * initial_residual));
    const bool is_due = residual <= 1e3 * last_level ||
                        (is_suspect && ((iteration & (iteration - 1)) == 0 || last_level == 0));
    // The papers' criteria count a last step that only shows the one before to have been enough.
    const bool may_stop_early = rule.criterion == Criterion::residual || iteration == 0;
    if ((has_stalled || may_stop_early) && is_due &&
        is_round_off(has_stalled ? round_off_when_stalled : round_off))
      return "round-off";
    return nullptr;
  }

  const char *Convergence::test_criterion()
  {
    if (!measure || !(*measure <= rule.tolerance))
      return nullptr;
    switch (rule.criterion)
    {
      case Criterion::residual:
        return fields_have_converged() && is_small_against_terms() ? "relative tolerance" : nullptr;
      case Criterion::preconditioned:
        return "preconditioned tolerance";
      case Criterion::energy:
        return "energy tolerance";
      case Criterion::update:
        return "update tolerance";
      case Criterion::relative_update:
        return "relative update tolerance";
      case Criterion::error:
        return "error tolerance";
    }
    return nullptr;
  }

  const char *Convergence::test_preconditioned(NonlinearSolver &solver, const unsigned iteration)
  {
    if (rule.criterion != Criterion::preconditioned && rule.criterion != Criterion::energy)
      return nullptr;
    const Vector &z = solver.preconditioned_residual(x);
    const double size =
      rule.criterion == Criterion::energy ? std::sqrt(std::abs(z.dot(x.residual()))) : z.norm();
    if (iteration == 0)
      initial_measure = size;
    measure = size / initial_measure;
    return iteration >= rule.minimum_iterations ? test_criterion() : nullptr;
  }

  const char *Convergence::test_stalled()
  {
    return !has_run_off() && is_round_off(round_off_when_stalled) ? "round-off" : nullptr;
  }

  void Convergence::record(const StepReport &step, const Vector &start)
  {
    measure.reset();
    // Where terms vanish at infinity, the residual falls as the iterate runs off: by a factor in
    // each
    // step, or by steps that do not shrink.
    if (rule.awaits_growth && ++n_steps > 2)
    {
      const double size = x.value().max_norm();
      const double growth = size / start.max_norm();
      is_running_off =
        growth > 1.05 || (step.update > 1e-3 * size && growth > 1 && step.update > last_update / 2);
    }
    last_update = step.update;
    if (step.falls_short)
      return;
    if (rule.criterion == Criterion::update)
      measure = step.update * std::max(1., step.length);
    else if (rule.criterion == Criterion::relative_update)
    {
      Vector change;
      change.assign(1, x.value(), -1, start);
      measure = change.norm() / std::min(1., step.length) / x.value().norm();
    }
  }

  std::optional<double> Convergence::error() const
  {
    if (rule.solution == nullptr)
      return std::nullopt;
    Vector difference;
    difference.assign(1, x.value(), -1, *rule.solution);
    return difference.max_norm();
  }

  double Convergence::remaining() const
  {
    const double by_criterion = measure && *measure > 0 ? rule.tolerance / *measure : 0;
    return last_residual > 0 ? std::max(by_criterion, rule.absolute_tolerance / last_residual) : 1;
  }

  bool Convergence::is_round_off(const double multiple)
  {
    const double residual = x.residual_norm();
    last_level = epsilon * term_sizes().norm();
    const double level = multiple * last_level;
    if (!std::isfinite(level) || !(residual <= level) || !fields_have_converged())
      return false;
    if (residual <= 1e-3 * initial_residual)
      return true;

    // An iterate that runs off, as it does when there is no solution, takes the level of round-off
    // with it. So a residual that has hardly fallen must have been round-off from the start.
    Vector initial_sizes = x.system().make_vector();
    x.system().term_sizes(initial_value, initial_sizes);
    return residual <= 2 * multiple * epsilon * initial_sizes.norm();
  }

  double Convergence::rough_level() const
  {
    // What changes of the values by round-off do to the residual, enlarged so that they show.
    constexpr double enlargement = 1e8;
    Vector moved = x.value();
    Vector r;
    for (std::size_t i = 0; i < moved.size(); ++i)
      moved[i] *= 1 + ((i * 0x9e3779b97f4a7c15U >> 63U) != 0 ? 1 : -1) * enlargement * epsilon;
    x.system().residual(moved, r);
    r.add(-1, x.residual());
    const Vector *const b = x.system().right_hand_side();
    const double level = 10 * (r.norm() / enlargement + (b != nullptr ? epsilon * b->norm() : 0));
    return std::isfinite(level) ? level : HUGE_VAL;
  }

  bool Convergence::fields_have_converged()
  {
    if (field_sizes.empty())
      return true;
    const std::vector<double> residuals = norms_by_field(x.residual());
    const std::vector<double> terms = norms_by_field(term_sizes());
    const double tolerance = std::max(rule.tolerance, round_off_when_stalled * epsilon);
    bool all = true;
    for (std::size_t field = 0; field < residuals.size(); ++field)
    {
      // The terms of a field whose solution is zero vanish with its residual. It is done when they
      // have fallen by the tolerance.
      field_sizes[field] = std::max(field_sizes[field], terms[field]);
      const bool has_vanished = terms[field] <= tolerance * field_sizes[field];
      all =
        all && (residuals[field] <= std::max(tolerance * terms[field], rule.absolute_tolerance) ||
                (has_vanished && residuals[field] <= tolerance * field_sizes[field]));
    }
    return all;
  }

  bool Convergence::is_small_against_terms()
  {
    if (!rule.distrusts_start || x.residual_norm() <= rule.tolerance * term_sizes().norm())
      return true;
    // The terms of a solution that is zero vanish with its residual.
    return x.value().max_norm() <= rule.tolerance * initial_value.max_norm() &&
           Iterate(x.system(), x.system().make_vector()).residual_norm() == 0;
  }

  const Vector &Convergence::term_sizes()
  {
    if (revision_of_sizes == x.revision())
      return sizes;
    sizes.resize_like(x.value());
    x.system().term_sizes(x.value(), sizes);
    if (const Vector *const b = x.system().right_hand_side())
      for (std::size_t i = 0; i < sizes.size(); ++i)
        sizes[i] += std::abs((*b)[i]);
    revision_of_sizes = x.revision();
    return sizes;
  }

  std::vector<double> Convergence::norms_by_field(const Vector &v) const
  {
    std::vector<double> norms(x.system().n_fields(), 0.);
    for (std::size_t i = 0; i < v.size(); ++i)
      norms[i % norms.size()] += v[i] * v[i];
    v.communicator().sum(norms);
    for (double &norm : norms)
      norm = std::sqrt(norm);
    return norms;
  }
} // namespace Raspen::internal
