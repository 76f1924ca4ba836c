#include <raspen/base/internal/stopwatch.h>
#include <raspen/output/console.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/run.h>

#include <algorithm>
#include <functional>

namespace Raspen::internal
{
  namespace
  {
    bool solve_and_record(Run &run, const Settings &now, const double value, Vector &u)
    {
      SolveReport report = run.solve(now, u, IterationTable());
      print_outcome(report);
      run.record(std::move(report), value, u);
      return run.summary.converged;
    }

    Summary run_adaptively(const Input &input, const Settings &settings, const Communicator &ranks)
    {
      Run run(input, settings, settings, ranks);
      run.summary.series = "cycle";
      Vector u = run.problem->initial_value();
      for (unsigned cycle = 0;; ++cycle)
      {
        console() << "\ncycle " << cycle << ": " << run.problem->mesh->cells.n_global_cells()
                  << " cells\n";
        if (!solve_and_record(run, settings, cycle, u))
          break;
        if (run.is_output_due() || cycle == settings.adaptivity.cycles())
          run.write_solution(cycle, u);
        if (cycle == settings.adaptivity.cycles())
          break;
        const Stopwatch watch(run.summary.seconds.setup);
        try
        {
          u = run.problem->adapt(settings, u);
        }
        catch (const InputError &)
        {
          run.save_unfinished();
          throw;
        }
      }
      return run.finish();
    }

    Summary run_continuation(const Input &input, const Settings &settings,
                             const Communicator &ranks)
    {
      const std::string &name = settings.continuation.constant();
      const std::vector<double> &values = settings.continuation.values();
      Run run(input, settings, Settings(input, values[0]), ranks);
      run.summary.series = name;

      // ParaView sorts by time, so the values can be the times only if they rise.
      const bool values_rise =
        std::adjacent_find(values.begin(), values.end(), std::greater_equal<>()) == values.end();
      const auto time_of = [&](const std::size_t k) {
        return values_rise ? values[k] : static_cast<double>(k);
      };
      const auto move_to = [&](const Settings &now) {
        const Stopwatch watch(run.summary.seconds.setup);
        try
        {
          return run.problem->update(now, settings.followers());
        }
        catch (const InputError &)
        {
          run.save_unfinished();
          throw;
        }
      };

      Vector u;
      std::optional<Vector> unwritten;
      for (std::size_t k = 0; k < values.size(); ++k)
      {
        const Settings now(input, values[k]);
        console() << '\n' << name << " = " << short_text(values[k]) << '\n';
        if (k > 0 && move_to(now))
          run.problem->system->impose_dirichlet_values(u);
        else
          u = run.problem->initial_value();

        if (!solve_and_record(run, now, values[k], u))
        {
          if (unwritten)
          {
            move_to(Settings(input, values[k - 1]));
            run.write_solution(time_of(k - 1), *unwritten);
          }
          break;
        }
        unwritten.reset();
        if (run.is_output_due() || k + 1 == values.size())
          run.write_solution(time_of(k), u);
        else
          unwritten = u;
      }
      return run.finish();
    }
  } // namespace

  Summary run_steady(const Input &input, const Settings &settings, const Communicator &ranks)
  {
    if (!settings.continuation.values().empty())
      return run_continuation(input, settings, ranks);
    if (settings.adaptivity.cycles() > 0)
      return run_adaptively(input, settings, ranks);
    Run run(input, settings, settings, ranks);
    Vector u = run.problem->initial_value();
    if (solve_and_record(run, settings, 0, u))
      run.write_solution(0, u);
    return run.finish();
  }
} // namespace Raspen::internal
