#include <raspen/output/console.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/run.h>

namespace Raspen::internal
{
  Summary run_steady(const Input &input, const Settings &settings, const Communicator &ranks)
  {
    const std::size_t last = settings.adaptivity.cycles();
    Run run(input, settings, last > 0 ? "cycle" : "", ranks);
    Vector u = std::move(run.first_vectors[0]);

    for (std::size_t cycle = run.summary.solves.size(); cycle <= last; ++cycle)
    {
      if (cycle > 0)
        run.set_up([&] { u = run.problem->adapt(settings, u); });
      if (last > 0)
        console() << "\ncycle " << cycle << ": " << run.problem->mesh->cells.n_global_cells()
                  << " cells\n";

      SolveReport report =
        run.solve(settings, static_cast<double>(cycle), u, Effort::full, IterationTable());
      print_outcome(report);
      // The output can use the solver's memory.
      if (cycle == last)
        run.problem->solvers.solver.reset();
      run.record(settings, std::move(report), static_cast<double>(cycle), u);
      if (!run.summary.converged)
        break;

      if (run.is_output_due(cycle + 1) || cycle == last)
        run.write_solution(static_cast<double>(cycle), u);
      if (last > 0 || settings.output.format() != OutputFormat::none)
        run.reach({&u});
    }
    return run.finish();
  }
} // namespace Raspen::internal
