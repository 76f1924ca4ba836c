#include <raspen/schwarz/internal/nonlinear_schwarz.h>
#include <raspen/schwarz/internal/robin_parameter.h>
#include <raspen/solvers/internal/line_search.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  NonlinearSchwarz::NonlinearSchwarz(NonlinearSystem &system, NonlinearSchwarzSettings given)
    : settings(std::move(given)), n_fields(system.n_fields()),
      subdomains(system, *settings.schwarz, settings.transmission, settings.sum),
      sweep(system, subdomains, settings.local), correction(system.make_vector())
  {
    const CoarseCorrectionKind kind = coarse_correction_of(*settings.schwarz, settings.sum);
    if (auto space = CoarseSpace::make(system, *settings.schwarz, subdomains))
      coarse.emplace(system, std::move(space), kind, settings.coarse);
    if (kind == CoarseCorrectionKind::additive)
      order = Order::side_by_side;
    else if (settings.is_substructured)
      order = Order::sweep_first;
  }

  bool NonlinearSchwarz::begin_step(const Vector &u, const Progress &now)
  {
    progress = now;
    revision.reset();
    adapt_tolerance();
    omits_coarse_level =
      coarse && progress.safeguards->omit_coarse_level(progress.residual, settings.is_guarded &&
                                                                            progress.iteration > 0);

    bool has_changed =
      coarse && coarse->begin_step(u, progress,
                                   inner_rule(settings.coarse, *settings.schwarz, inner_tolerance));
    if (settings.transmission == Transmission::robin)
      has_changed |= choose_robin_parameters(subdomains, *settings.schwarz, u, n_fields,
                                             coarse ? 2 : 1, LocalProblems::nonlinear, progress);
    return has_changed;
  }

  void NonlinearSchwarz::adapt_tolerance()
  {
    constexpr double loosest = 0.01;
    if (progress.iteration == 0)
    {
      inner_tolerance = loosest;
      earlier_norm = 0;
    }
    else if (!progress.safeguards->is_retrying())
    {
      const double rate = earlier_norm > 0 ? latest_norm / earlier_norm : 1;
      inner_tolerance = std::min(loosest, rate * rate);
      earlier_norm = latest_norm;
    }
  }

  StepReport NonlinearSchwarz::step(Iterate &x)
  {
    return search_line(LineSearch::none, x, preconditioned_residual(x), settings.damping);
  }

  LinearMap NonlinearSchwarz::approximate_inverse(const LinearOperator &jacobian)
  {
    // Linear Schwarz, with the factors that are at hand.
    const auto inverses = sweep.last_inverses();
    if (!inverses)
      return {};
    const LinearOperator *const coarse_inverse = coarse ? coarse->last_inverse() : nullptr;
    return [this, &jacobian, coarse_inverse, local = *inverses](const Vector &r, Vector &result) {
      if (coarse_inverse == nullptr)
        subdomains.apply_inverses(local, r, result);
      else
        coarse->coarse_space().precondition(*coarse_inverse, &jacobian, subdomains, local, r,
                                            result);
    };
  }

  const Vector &NonlinearSchwarz::preconditioned_residual(Iterate &x)
  {
    if (revision == x.revision())
      return correction;
    revision.reset();

    const Vector &u = x.value();
    if (!coarse)
      run_sweep(u);
    else if (order == Order::coarse_first)
    {
      run_coarse(u);
      between = u;
      coarse->add_to(1, between);
      run_sweep(between);
    }
    else
    {
      run_sweep(u);
      between.assign(1, u, order == Order::sweep_first ? -1 : 0, correction);
      run_coarse(between);
    }
    if (coarse)
      coarse->add_to(-1, correction);
    latest_norm = correction.norm();
    revision = x.revision();
    return correction;
  }

  void NonlinearSchwarz::run_sweep(const Vector &u)
  {
    try
    {
      sweep.correct(u, inner_rule(settings.local, *settings.schwarz, inner_tolerance), correction);
    }
    catch (const NumericalFailure &failure)
    {
      const bool can_raise = settings.transmission == Transmission::robin &&
                             !settings.schwarz->robin_parameter() &&
                             progress.safeguards->can_raise_robin_factor();
      throw Setback(failure.what(), can_raise || (coarse && !omits_coarse_level));
    }
  }

  void NonlinearSchwarz::run_coarse(const Vector &u)
  {
    if (omits_coarse_level)
      return coarse->skip();

    const SolveReport report =
      coarse->find(u, inner_rule(settings.coarse, *settings.schwarz, inner_tolerance));
    if (!report.converged &&
        !progress.safeguards->permit(Safeguard::no_coarse_level, report.reason))
      throw NumericalFailure("the coarse level failed: " + report.reason);
  }

  const LinearOperator *NonlinearSchwarz::derivative()
  {
    sweep.prepare_derivative(settings.jacobian);
    if (settings.is_substructured && !read_unknowns)
      read_unknowns = sweep.skeleton();
    try
    {
      if (coarse)
        coarse->prepare_derivative();
    }
    catch (const NumericalFailure &failure)
    {
      throw Setback(std::string("the coarse level failed: ") + failure.what(), true);
    }
    return this;
  }

  void NonlinearSchwarz::apply(const Vector &v, Vector &result) const
  {
    if (!coarse)
      sweep.apply(v, result);
    else if (order == Order::coarse_first)
    {
      between = v;
      coarse->add_derivative(v, 1, between);
      sweep.apply(between, result);
      result.add(1, v);
      result.add(-1, between);
    }
    else
    {
      sweep.apply(v, result);
      between.assign(1, v, order == Order::sweep_first ? -1 : 0, result);
      coarse->add_derivative(between, -1, result);
    }
    if (settings.damping != 1)
      result.scale(settings.damping);
  }
} // namespace Raspen::internal
