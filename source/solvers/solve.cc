#include <raspen/base/internal/signals.h>
#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/internal/inspector.h>
#include <raspen/solvers/internal/solve.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    const char *words_for(const Criterion criterion)
    {
      switch (criterion)
      {
        case Criterion::estimated_error:
        case Criterion::residual:
          return "relative tolerance";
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
      return "";
    }

    class Loop
    {
    public:
      Loop(NonlinearSolver &solver, Iterate &x, const StoppingRule &rule, const Observer &observer,
           BestIterate *best)
        : solver(solver), x(x), rule(rule), observer(observer), best(best),
          convergence(rule, x, solver),
          progress{0, 0, 0, {}, false, std::make_shared<Safeguards>(rule.has_safeguards)},
          safeguards(*progress.safeguards)
      {
        progress.inspector = rule.inspector;
      }

      SolveReport run()
      {
        weigh_bounds();
        report.residual = x.residual_norm();
        report.initial_residual = rule.initial_residual.value_or(report.residual);

        distances = {report.residual};
        solver.restart();
        notify();
        if (!std::isfinite(report.residual))
          report.end(Ending::not_finite,
                     "the initial value, a coefficient or a boundary value gives a residual "
                     "that is not finite (NaN or infinity)");

        while (report.ending == Ending::unknown)
          try
          {
            heed_signals(x.value().communicator());
            iterate();
          }
          catch (const Setback &setback)
          {
            if (!recover_from(setback))
              give_up(Ending::breakdown, setback.what());
          }
          catch (const NumericalFailure &failure)
          {
            give_up(Ending::breakdown, failure.what());
          }

        if (best != nullptr && !report.converged)
          best->consider(x.value(), report.residual);
        const Work rest = std::exchange(pending_work, {}) += solver.take_work();
        report.work += rest;
        if (!report.history.empty())
          report.history.back().work += rest;
        show_iterate();
        uncounted([&] { convergence.conclude(report); });
        return std::move(report);
      }

    private:
      void iterate()
      {
        if (rule.is_one_step && progress.iteration > 0)
          return report.end(Ending::steps_taken, "the steps asked for");
        std::optional<Ending> ending;
        uncounted([&] { ending = convergence.test_iterate(progress.iteration); });
        if (ending)
          return succeed(*ending);
        if (!starts_to_equilibrate() && stagnates())
          return give_up(Ending::stagnation, "the last " + std::to_string(rule.patience) +
                                               " steps have not halved the residual");

        convergence.inform(progress);
        show_iterate();
        solver.begin_step(x.value(), progress);
        if ((ending = convergence.test_preconditioned(progress.iteration)))
          return succeed(*ending);
        if (progress.iteration >= rule.maximum_iterations)
          return fail(Ending::maximum_iterations, "no convergence within the maximum of " +
                                                    std::to_string(rule.maximum_iterations) +
                                                    " iterations");

        start = x.value();
        last_step = solver.step(x);
        last_start.swap(start);
        last_start_residual = report.residual;
        ++progress.iteration;
        safeguards.note_step();

        IterationReport &iteration = report.history.emplace_back();
        iteration.update = last_step.update;
        iteration.step_length = last_step.length;
        iteration.work = std::exchange(pending_work, {}) += solver.take_work();
        iteration.remark = last_step.remark;
        report.work += iteration.work;
        distances.push_back(0);
        weigh_bounds();

        for (unsigned k = 0;
             k < Safeguards::most_halvings && rule.shortens_steps &&
             !std::isfinite(x.residual_norm()) &&
             safeguards.permit(Safeguard::shorter_step, "the residual is not finite");
             ++k)
          halve_last_step();
        measure_last_step();
      }

      /// The weights follow the iterate, but stay as they are through a step and its inner solves.
      void weigh_bounds()
      {
        Bounds *const bounds = x.system().bounds();
        if (bounds == nullptr || rule.purpose == Purpose::part)
          return;
        bounds->are_weights_due = true;
        x.edit();
      }

      /// The error estimate borrows the solver's preconditioner, but is not a part of its method.
      template <typename Estimate>
      void uncounted(const Estimate &estimate)
      {
        if (!rule.is_final())
          return estimate();
        pending_work += solver.take_work();
        const unsigned long revision = x.revision();
        estimate();
        solver.take_work();
        if (x.revision() != revision && !report.history.empty())
        {
          report.residual = report.history.back().residual = x.residual_norm();
          append_remark(report.history.back().remark, "corrected by its estimated error");
          notify();
        }
      }

      bool stagnates() const
      {
        if (rule.patience == 0 || distances.size() <= rule.patience)
          return false;
        const auto first = distances.end() - rule.patience;
        return *std::min_element(first, distances.end()) >= first[-1] / 2;
      }

      bool starts_to_equilibrate()
      {
        if (progress.residual_misleads || !convergence.residual_misleads() ||
            !safeguards.permit(Safeguard::equilibration,
                               "the residual is round-off, but not the error"))
          return false;
        progress.residual_misleads = true;
        distances = {HUGE_VAL};
        return true;
      }

      bool recover_from(const Setback &setback)
      {
        const bool can_shorten = progress.iteration > 0;
        if (!(can_shorten || setback.has_remedy) ||
            !safeguards.survive_setback(
              can_shorten ? Safeguard::shorter_step : Safeguard::second_try, setback.what()))
          return false;
        if (can_shorten)
        {
          halve_last_step();
          measure_last_step();
        }
        return true;
      }

      void halve_last_step()
      {
        solver.restart();
        Vector &u = x.edit();
        const double kept = last_step.retreat && !safeguards.can_shorten() ? 0 : 0.5;
        u.assign(kept, u, 1 - kept, last_step.retreat ? *last_step.retreat : last_start);
        report.history.back().step_length = last_step.length /= 2;
      }

      void measure_last_step()
      {
        if (std::isfinite(x.residual_norm()))
          convergence.record(last_step, last_start);
        IterationReport &last = report.history.back();
        report.residual = last.residual = x.residual_norm();
        last.error = convergence.error();
        append_remark(last.remark, safeguards.take_log());
        distances.back() = convergence.distance();
        if (best != nullptr && !(report.residual <= last_start_residual))
          best->consider(last_start, last_start_residual);

        notify();
        if (!std::isfinite(report.residual))
          report.end(Ending::not_finite, "the residual is not finite (NaN or infinity)");
      }

      void succeed(const Ending ending)
      {
        report.end(ending, ending == Ending::tolerance            ? words_for(rule.criterion)
                           : ending == Ending::absolute_tolerance ? "absolute tolerance"
                           : ending == Ending::zero_residual      ? "zero residual"
                                                                  : "round-off");
      }

      /// The method can go no further, which may be for want of digits.
      void give_up(const Ending ending, const std::string &reason)
      {
        std::optional<Ending> verdict;
        uncounted([&] { verdict = convergence.test_stalled(); });
        if (verdict == Ending::round_off)
          succeed(*verdict);
        else if (!starts_to_equilibrate())
          fail(ending, reason);
      }

      void fail(const Ending ending, const std::string &reason)
      {
        std::optional<Ending> verdict;
        uncounted([&] { verdict = convergence.test_last(); });
        if (verdict)
          succeed(*verdict);
        else if (convergence.is_at_round_off())
          report.end(Ending::precision,
                     "the residual is round-off, but the estimated error is not: " + reason);
        else
          report.end(ending, reason);
      }

      void show_iterate() const
      {
        if (rule.inspector != nullptr)
          rule.inspector->iterate(progress.iteration, x.value());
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
      Safeguards &safeguards;
      SolveReport report;
      Work pending_work;

      /// Where the step under way began, and where the last one that was completed did.
      Vector start;
      Vector last_start;
      double last_start_residual = 0;
      StepReport last_step;

      /// Convergence::distance() at the start, and after each step.
      std::vector<double> distances;
    };

  } // namespace

  SolveReport solve(NonlinearSolver &solver, Iterate &x, const StoppingRule &rule,
                    const Observer &observer, BestIterate *best)
  {
    return Loop(solver, x, rule, observer, best).run();
  }
} // namespace Raspen::internal
