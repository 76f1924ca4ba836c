#include <raspen/base/internal/stopwatch.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/run.h>
#include <raspen/simulation/internal/time_levels.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// BDF2 is stable while a step is at most 2.4 times the last.
    constexpr double largest_growth = 2;

    class TimeStepper
    {
    public:
      TimeStepper(const Input &input, const Settings &settings, const Communicator &ranks)
        : settings(settings), start(settings.time.start()), end(*settings.time.end()),
          tolerance(settings.time.tolerance()),
          given_step(std::min(settings.time.step(), end - start)),
          longest(tolerance ? settings.time.maximum_step().value_or((end - start) / 10)
                            : given_step),
          run(input, settings, time_series, ranks), step(run.position.step),
          jumps_in_a_row(run.position.jumps_in_a_row),
          levels(settings.time.scheme(), *run.problem->system, run.problem->physics,
                 run.is_resumed ? run.position.times : std::vector{start},
                 std::move(run.first_vectors)),
          progress(start, end, levels.time())
      {
        step = std::min(run.is_resumed ? step : given_step, longest);
      }

      Summary march()
      {
        if (!run.is_resumed)
          run.write_solution(start, levels.solution());
        while (levels.time() < end && advance())
        {
          if (run.is_output_due(run.summary.solves.size()))
            run.write_solution(levels.time(), levels.solution());
          run.position.times = levels.times();
          run.reach(levels.solutions());
        }
        progress.finish();

        // A run that goes on from here does not list this solution, unless it was due.
        run.save_checkpoint();
        run.problem->physics.time = levels.time();
        run.write_solution(levels.time(), levels.solution());
        return run.finish();
      }

    private:
      /// An adaptive step may be as short as the time can resolve, since a solution from rough data
      /// starts on the time scale of the smallest cell.
      double shortest() const
      {
        return std::max(1e-12 * std::abs(levels.time()),
                        tolerance ? 1e-18 * (end - start) : given_step / 1024);
      }

      /// Fixed steps end on multiples of the given one, also after some were halved. No step leaves
      /// a sliver behind.
      double next_time() const
      {
        const double now = levels.time();
        const double n_done = std::floor((now - start) / given_step + 1e-6);
        double goal = tolerance ? end : start + (n_done + 1) * given_step;
        if (goal > end - 1e-6 * given_step)
          goal = end;
        if (goal - now <= step * (1 + 1e-5))
          return goal;
        return now + std::min(step, (goal - now) / 2);
      }

      SolveReport solve_to(const double time, Vector &u, const Effort effort)
      {
        {
          const Stopwatch watch(run.summary.seconds.solve);
          u = levels.begin_step(time);
        }
        return run.solve(settings, u, effort, {});
      }

      /// A first step has no old levels to compare with, so it is compared with one of half its
      /// length.
      TimeLevels::LocalError local_error(const double time, const Vector &u)
      {
        if (const auto error = levels.local_error(u))
          return *error;
        Vector half;
        const bool converged = solve_to((levels.time() + time) / 2, half, Effort::quick).converged;
        levels.begin_step(time);
        half.assign(-2, half, 1, u);
        half.add(1, levels.solution());
        return {converged ? half.max_norm() : HUGE_VAL, 2};
      }

      /// Takes one step, as short as it has to be. False if even the shortest fails.
      bool advance()
      {
        for (unsigned retries = 0;; ++retries)
        {
          const double time = next_time();
          const double length = time - levels.time();
          const bool can_shorten = length > 1.5 * shortest();
          Vector u;
          SolveReport report = solve_to(time, u, can_shorten ? Effort::quick : Effort::full);
          if (!report.converged && can_shorten)
          {
            progress.note("the step to t = " + short_text(time) + " is halved, as " +
                          report.reason);
            step = length / 2;
            continue;
          }

          step = std::min(longest, largest_growth * length);
          bool misses_tolerance = false;
          if (tolerance && report.converged)
          {
            const auto [error, power] = local_error(time, u);
            const double growth = retries > 0 ? 1 : largest_growth;
            const double factor =
              std::clamp(0.9 * std::pow(*tolerance / error, 1. / power), 0.1, growth);
            step = std::max(shortest(), std::min(longest, length * factor));
            misses_tolerance = error > *tolerance;
            if (misses_tolerance && can_shorten)
              continue;
          }
          return conclude(std::move(report), time, std::move(u), retries, misses_tolerance);
        }
      }

      bool conclude(SolveReport report, const double time, Vector u, const unsigned retries,
                    const bool misses_tolerance)
      {
        // No step resolves a jump in the data, so the shortest is taken across it. Many such steps
        // mean that the solution blows up, or that the tolerance is beyond reach.
        constexpr unsigned most_jumps_in_a_row = 20;
        jumps_in_a_row = misses_tolerance ? jumps_in_a_row + 1 : 0;
        if (jumps_in_a_row > most_jumps_in_a_row)
        {
          report.converged = false;
          report.reason = "even the shortest step misses Time/Tolerance; the solution may blow up";
        }
        else if (misses_tolerance)
          progress.note("the shortest step misses Time/Tolerance at t = " + short_text(time) +
                        ", and is taken as a jump");

        const double length = time - levels.time();
        run.record(settings, std::move(report), time, u);
        SolveRecord &record = run.summary.solves.back();
        record.step = {length, retries};
        progress.show(run.summary);
        if (!record.converged)
          return false;
        const Stopwatch watch(run.summary.seconds.solve);
        levels.accept(std::move(u));
        if (misses_tolerance)
          levels.restart();
        return true;
      }

      const Settings &settings;
      const double start;
      const double end;
      const std::optional<double> tolerance;
      const double given_step;
      const double longest;
      Run run;
      double &step;
      unsigned &jumps_in_a_row;
      TimeLevels levels;
      ProgressLine progress;
    };
  } // namespace

  Summary run_in_time(const Input &input, const Settings &settings, const Communicator &ranks)
  {
    return TimeStepper(input, settings, ranks).march();
  }
} // namespace Raspen::internal
