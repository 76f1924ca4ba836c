#include <raspen/solvers/internal/solve.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// How often one step is halved before the solve fails. After a setback, each try costs a
    /// sweep.
    constexpr unsigned most_halvings = 10;
    constexpr unsigned most_halvings_for_nan = 40;

    class Loop
    {
    public:
      Loop(NonlinearSolver &solver, Iterate &x, const StoppingRule &rule, const Observer &observer,
           BestIterate *best)
        : solver(solver), x(x), rule(rule), observer(observer), best(best), convergence(rule, x)
      {}

      SolveReport run()
      {
        first_residual = report.residual = x.residual_norm();
        report.initial_residual = rule.initial_residual.value_or(report.residual);
        solver.restart();
        notify();
        if (!std::isfinite(report.residual))
          report.reason = "the initial value, a coefficient or a boundary value gives a residual "
                          "that is not finite (NaN or infinity)";
        while (report.reason.empty())
          try
          {
            iterate();
          }
          catch (const Setback &setback)
          {
            if (!recover_from(setback))
              end(convergence.test_stalled(), setback.what());
          }
          catch (const NumericalFailure &failure)
          {
            end(convergence.test_stalled(), failure.what());
          }

        if (best != nullptr && !report.converged)
          best->consider(x.value(), report.residual);
        const Work rest = solver.take_work();
        report.work += rest;
        if (!report.history.empty())
          report.history.back().work += rest;
        return std::move(report);
      }

    private:
      void iterate()
      {
        if (rule.is_one_step && progress.iteration > 0)
          return end("the steps asked for", "");
        if (const char *const reason = convergence.test_iterate(progress.iteration))
          return end(reason, "");
        if (stagnates())
          return end(convergence.test_stalled(), "the last " + std::to_string(rule.patience) +
                                                   " steps have not halved the residual");
        progress.residual = report.residual;
        progress.remaining = convergence.remaining();
        solver.begin_step(x.value(), progress);
        if (const char *const reason = convergence.test_preconditioned(solver, progress.iteration))
          return end(reason, "");
        if (progress.iteration >= rule.maximum_iterations)
          return end(nullptr, "no convergence within the maximum of " +
                                std::to_string(rule.maximum_iterations) + " iterations");

        start = x.value();
        const StepReport step = solver.step(x);
        last_start.swap(start);
        last_start_residual = report.residual;
        ++progress.iteration;
        progress.recent_setbacks = 0;
        convergence.record(step, last_start);

        IterationReport &iteration = report.history.emplace_back();
        iteration.update = step.update;
        iteration.step_length = step.length;
        iteration.work = solver.take_work();
        iteration.remark = std::exchange(pending_remark, "");
        append_remark(iteration.remark, step.remark);
        report.work += iteration.work;

        for (unsigned k = 0; k < most_halvings_for_nan && rule.shortens_steps; ++k)
          if (!std::isfinite(x.residual_norm()))
            halve_last_step();
        measure_last_step();
      }

      bool stagnates() const
      {
        const std::vector<IterationReport> &history = report.history;
        if (rule.patience == 0 || history.size() < rule.patience)
          return false;
        const auto first = history.end() - rule.patience;
        const double before = first == history.begin() ? first_residual : (first - 1)->residual;
        return std::none_of(first, history.end(), [&](const IterationReport &step) {
          return step.residual < before / 2;
        });
      }

      bool recover_from(const Setback &setback)
      {
        const bool can_shorten = progress.iteration > 0;
        if (progress.recent_setbacks == most_halvings || !(can_shorten || setback.has_remedy))
          return false;
        ++progress.setbacks;
        ++progress.recent_setbacks;
        if (!can_shorten)
        {
          pending_remark = std::string("tried again, as ") + setback.what();
          return true;
        }
        if (progress.recent_setbacks == 1)
          append_remark(report.history.back().remark,
                        std::string("shortened, as ") + setback.what());
        halve_last_step();
        measure_last_step();
        return true;
      }

      void halve_last_step()
      {
        solver.restart();
        Vector &u = x.edit();
        u.assign(0.5, u, 0.5, last_start);
        report.history.back().step_length /= 2;
      }

      void measure_last_step()
      {
        report.residual = report.history.back().residual = x.residual_norm();
        report.history.back().error = convergence.error();
        if (best != nullptr && !(report.residual <= last_start_residual))
          best->consider(last_start, last_start_residual);
        // A first step often ends a little above the start, which is no sign of trouble.
        progress.has_risen = progress.has_risen || report.residual > 3 * report.initial_residual;
        notify();
        if (!std::isfinite(report.residual))
          end(nullptr, "the residual is not finite (NaN or infinity)");
      }

      void end(const char *const success, const std::string &failure)
      {
        report.converged = success != nullptr;
        report.reason = report.converged ? success : failure;
      }

      void notify() const
      {
        if (observer)
          observer(report);
      }

      NonlinearSolver &solver;
      Iterate &x;
      const StoppingRule &rule;
      const Observer &observer;
      BestIterate *best;
      Convergence convergence;
      Progress progress;
      SolveReport report;
      std::string pending_remark;
      /// Where the step under way began, and where the last one that was completed did.
      Vector start;
      Vector last_start;
      double last_start_residual = 0;
      double first_residual = 0;
    };
  } // namespace

  SolveReport solve(NonlinearSolver &solver, Iterate &x, const StoppingRule &rule,
                    const Observer &observer, BestIterate *best)
  {
    return Loop(solver, x, rule, observer, best).run();
  }
} // namespace Raspen::internal
