#include <raspen/base/internal/threads.h>
#include <raspen/schwarz/internal/robin_parameter.h>
#include <raspen/schwarz/internal/sweep.h>
#include <raspen/solvers/internal/line_search.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    constexpr double loosest_local_tolerance = 0.01;
  }

  Sweep::Sweep(NonlinearSystem &system, SweepSettings sweep_settings)
    : system(system), settings(std::move(sweep_settings)),
      subdomains(system, *settings.schwarz, settings.transmission, settings.sum),
      solvers(subdomains.size()), right_hand_sides(subdomains.size()),
      correction(system.make_vector())
  {
    subdomains.for_each([&](const std::size_t i) {
      solvers[i] = std::make_unique<LocalSolver>(subdomains[i], settings.local);
    });
  }

  bool Sweep::begin_step(const Vector &u, const Progress &now)
  {
    if (now.iteration == 0)
    {
      local_tolerance = loosest_local_tolerance;
      earlier_norm = 0;
    }
    else if (now.recent_setbacks == 0)
    {
      const double rate = earlier_norm > 0 ? latest_norm / earlier_norm : 1;
      local_tolerance = std::min(loosest_local_tolerance, rate * rate);
      earlier_norm = latest_norm;
    }
    progress = now;
    revision.reset();
    return settings.transmission == Transmission::robin &&
           choose_robin_parameters(subdomains, *settings.schwarz, u, system.n_fields(), progress);
  }

  StepReport Sweep::step(Iterate &x)
  {
    return search_line(LineSearch::none, x, preconditioned_residual(x), settings.damping);
  }

  const Vector &Sweep::preconditioned_residual(Iterate &x)
  {
    if (revision == x.revision())
      return correction;
    revision.reset();
    inherit_right_hand_side();
    solve_subdomains(x.value());
    subdomains.sum(correction);
    latest_norm = correction.norm();
    revision = x.revision();
    return correction;
  }

  StoppingRule Sweep::local_rule() const
  {
    const SolverSettings &own = *settings.local.settings;
    StoppingRule rule(own);
    rule.minimum_iterations = 1;
    if (!own.criterion.is_given())
      rule.criterion = settings.schwarz->local_criterion();
    if (!own.tolerance.is_given())
      rule.tolerance = settings.schwarz->local_tolerance().value_or(local_tolerance);
    return rule;
  }

  void Sweep::inherit_right_hand_side()
  {
    const Vector *const b = system.right_hand_side();
    const Vector *const ghosted = b != nullptr ? &subdomains.read(*b) : nullptr;
    parallel_for(subdomains.size(), [&](const std::size_t i) {
      if (ghosted != nullptr)
      {
        right_hand_sides[i].resize_like(solvers[i]->value());
        subdomains.restrict_to(i, *ghosted, right_hand_sides[i]);
      }
      solvers[i]->set_right_hand_side(ghosted != nullptr ? &right_hand_sides[i] : nullptr);
    });
  }

  void Sweep::solve_subdomains(const Vector &u)
  {
    subdomains.impose(u);
    const StoppingRule rule = local_rule();
    std::vector<double> counts(subdomains.size(), 0.);
    std::optional<std::string> failure;
    try
    {
      subdomains.for_each([&](const std::size_t i) {
        Vector start = subdomains[i].make_vector();
        subdomains.imposed_values(i, start);
        solvers[i]->value() = start;
        const SolveReport report = solvers[i]->solve(rule);
        counts[i] = static_cast<double>(report.history.size());
        if (!report.converged)
          throw NumericalFailure(report.reason);
        start.add(-1, solvers[i]->value());
        subdomains.contribute(i, start);
      });
    }
    catch (const NumericalFailure &error)
    {
      failure = error.what();
    }

    std::vector<double> extremes = {0, -HUGE_VAL};
    for (const double count : counts)
      extremes = {std::max(extremes[0], count), std::max(extremes[1], -count)};
    subdomains.communicator().max(extremes);
    const auto most = static_cast<unsigned long>(extremes[0]);
    work += {0, most, most, static_cast<unsigned long>(std::min(-extremes[1], extremes[0]))};

    if (failure)
      throw Setback(*failure, settings.transmission == Transmission::robin &&
                                can_raise_robin_parameters(*settings.schwarz, progress));
  }

  const LinearOperator *Sweep::derivative()
  {
    subdomains.for_each(
      [&](const std::size_t i) { solvers[i]->prepare_derivative(subdomains.positions(i)); });
    return this;
  }

  void Sweep::apply(const Vector &v, Vector &result) const
  {
    const Vector &ghosted = subdomains.read(v);
    parallel_for(subdomains.size(), [&](const std::size_t i) {
      subdomains.contribute(i, solvers[i]->apply_derivative(ghosted));
    });
    subdomains.sum(result);
    const Vector &coverage = subdomains.coverage();
    for_pieces(v.size(), [&](const std::size_t begin, const std::size_t end) {
      // Prescribed values, which no subdomain solves for, get a unit row.
      for (std::size_t k = begin; k < end; ++k)
        result[k] = settings.damping * (result[k] + std::max(coverage[k], 1.) * v[k]);
    });
    ++work.subdomain_solves;
  }
} // namespace Raspen::internal
