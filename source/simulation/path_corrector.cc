#include <raspen/base/internal/signals.h>
#include <raspen/simulation/internal/path_corrector.h>
#include <raspen/solvers/internal/border.h>
#include <raspen/solvers/internal/fields.h>
#include <raspen/solvers/internal/round_off.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    double span_of(const Settings &settings)
    {
      return std::abs(settings.continuation.values()[1] - settings.continuation.values()[0]);
    }

    /// The method, and not the length of the step, may be at fault.
    struct Breakdown : NumericalFailure
    {
      using NumericalFailure::NumericalFailure;
    };
  } // namespace

  PathCorrector::PathCorrector(const Input &input, const Settings &settings, Run &run)
    : input(input), settings(settings), run(run), followers(settings.followers()),
      response(run.problem->system->make_vector())
  {}

  double PathCorrector::increment(const Settings &settings, const double value)
  {
    const std::vector<double> &ends = settings.continuation.values();
    return std::copysign(std::min(1e-6 * std::max(std::abs(value), 1e-2 * span_of(settings)),
                                  1e-3 * span_of(settings)),
                         ends[0] + ends[1] - 2 * value);
  }

  const Settings &PathCorrector::move_to(const double value)
  {
    if (reached == value)
      return *now;
    reached.reset();
    if (!run.problem->update(now.emplace(input, value), followers))
      throw InputError("the constant changes the cells of the mesh");
    reached = value;
    return *now;
  }

  Vector PathCorrector::residual_at(PathVector &point)
  {
    move_to(point.value);
    run.problem->begin_solve(point.u);
    GlobalSystem &system = *run.problem->system;
    system.impose_dirichlet_values(point.u);
    Vector r;
    system.residual(point.u, r);
    if (!std::isfinite(r.norm()))
      throw NumericalFailure("the residual is not finite (NaN or infinity)");
    return r;
  }

  PathPoint PathCorrector::correct(const PathVector &guess, const PathVector &normal)
  {
    PathPoint point;
    const auto attempt = [&](const bool is_linear_locally) {
      point = {guess, {}, {}};
      try
      {
        iterate(point, normal, is_linear_locally);
      }
      catch (const Breakdown &failure)
      {
        point.report.end(Ending::breakdown, failure.what());
      }
      catch (const NumericalFailure &failure)
      {
        point.report.end(Ending::stagnation, failure.what());
      }
      catch (const InputError &error)
      {
        point.report.end(Ending::not_finite, error.what());
      }
    };
    run.compute([&] {
      do
      {
        attempt(false);
        if (!point.report.converged && !run.problem->solvers.method.splittings.empty() &&
            settings.method.settings->safeguards())
        {
          const std::string cause = point.report.reason;
          attempt(true);
          if (point.report.converged)
            append_remark(point.report.history[0].remark,
                          "single steps on the subdomains, as " + cause);
        }
      } while (point.report.ending == Ending::breakdown &&
               run.problem->solvers.give_up_first_stage());
    });
    point.report.method = run.problem->solvers.text();
    return point;
  }

  void PathCorrector::iterate(PathPoint &point, const PathVector &normal,
                              const bool is_linear_locally)
  {
    // More steps than these show that the guess was too far out.
    constexpr unsigned most_steps = 7;
    const SolverSettings &rule = *settings.method.settings;
    const PathVector guess = point;
    SolveReport &report = point.report;
    Border border{{}, normal.u, normal.value, 0, response, 0, is_linear_locally};
    Progress progress;
    progress.safeguards = std::make_shared<Safeguards>(rule.safeguards());
    progress.border = &border;

    for (double last_error = HUGE_VAL;; ++progress.iteration)
    {
      heed_signals(point.u.communicator());
      const double h = increment(settings, point.value);
      PathVector beside{point.u, point.value + h};
      border.f_lambda = residual_at(beside);
      const Vector r = residual_at(point);
      border.f_lambda.assign(1 / h, border.f_lambda, -1 / h, r);
      progress.residual = r.norm();
      (report.history.empty() ? report.initial_residual : report.history.back().residual) =
        progress.residual;

      PathVector change;
      change.assign(1, point, -1, guess);
      border.excess = normal.u.dot(change.u) + normal.value * change.value;

      // The constant may change the mesh, and the system and the solver with it.
      Escalation &solvers = run.problem->solvers;
      NonlinearSolver &solver = solvers.first_solver();
      Iterate x(*run.problem->system, point.u);
      StepReport step;
      try
      {
        solver.begin_step(x.value(), progress);
        step = solver.step(x);
      }
      catch (const NumericalFailure &failure)
      {
        throw Breakdown(failure.what());
      }
      IterationReport &iteration = report.history.emplace_back();
      iteration.update = step.update;
      iteration.remark = progress.safeguards->take_log();
      report.work += iteration.work = solver.take_work();
      run.add_costs(solvers.method.node->take_reports(run.ranks));
      if (progress.iteration == 0)
        point.tangent = {border.response, -1};
      if (step.falls_short)
        throw Breakdown("a linear or a local solve has missed its tolerance");

      // Newton's correction is the estimate of the error. A field that is nearly zero has the
      // round-off of the others.
      const FieldLayout &layout = run.problem->system->space.layout;
      change.u.assign(1, x.value(), -1, point.u);
      point.u = x.value();
      point.value += border.change;
      report.estimated_error = max_norms(change.u, layout);
      const ByField sizes =
        larger(ranges(point.u, layout),
               ByField(layout.n_fields(), 1e-5 * point.u.max_norm() + near_underflow));
      const double error = std::max(largest_ratio(report.estimated_error, sizes),
                                    std::abs(border.change) / span_of(settings));

      // The tangent is that of the point before the step, so a loose tolerance does not serve.
      constexpr double loosest = 1e-6;
      const bool has_stalled = !(error < last_error / 2);
      if (error <= std::min(rule.tolerance(), loosest) || (has_stalled && error <= loosest))
      {
        report.end(has_stalled ? Ending::round_off : Ending::tolerance,
                   has_stalled ? "round-off" : "relative tolerance");
        break;
      }
      if (!(error < 2 * last_error) || progress.iteration + 1 == most_steps)
        throw NumericalFailure("the corrections do not contract");
      last_error = error;
    }

    response = border.response;
    point.tangent = {response, -1};
    report.residual = report.history.back().residual = residual_at(point).norm();
    judge(point);
  }

  void PathCorrector::judge(PathPoint &point)
  {
    GlobalSystem &system = *run.problem->system;
    if (const std::optional<Objection> objection = system.objection_to(point.u))
    {
      point.report.objection = objection->text;
      if (objection->rejects_root)
        return point.report.end(Ending::rejected_root,
                                "it found a root on which " + objection->text);
    }

    // An anchor drops an equation, which must hold all the same.
    const Floating &floating = run.problem->floating;
    if (floating.modes.empty())
      return;
    Vector sizes = point.u;
    system.term_sizes(point.u, sizes);
    const std::vector<double> excess = floating.totals(system.unconstrained_residual(point.u));
    const std::vector<double> terms = floating.gross_totals(sizes);
    for (std::size_t k = 0; k < excess.size(); ++k)
      if (!(std::abs(excess[k]) <= 1e-10 * terms[k]))
        return point.report.end(Ending::incompatible_data,
                                "the domain is floating, and its data are not compatible");
  }
} // namespace Raspen::internal
