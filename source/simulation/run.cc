#include <raspen/base/internal/stopwatch.h>
#include <raspen/simulation/internal/run.h>

namespace Raspen::internal
{
  Run::Run(const Input &input, const Settings &settings, const Settings &first,
           const Communicator &ranks)
    : Recorder(input, ranks), settings(settings)
  {
    {
      const Stopwatch watch(summary.seconds.setup);
      problem.emplace(first, ranks);
    }
    describe_problem(first);
    summary.warnings = first.warnings();
    start(settings.sections(), settings.place.directory);
    if (settings.output.format() == OutputFormat::vtu)
      series.emplace(directory, ranks);
  }

  void Run::describe_problem(const Settings &now)
  {

    summary.fields = now.model->fields;
    summary.cells = problem->mesh->cells.n_global_cells();
    summary.unknowns = problem->mesh->cells.n_global_nodes() * summary.fields.size();
    describe(problem->solvers, &problem->level->decomposition);
  }

  SolveReport Run::solve(const Settings &now, Vector &u, const Observer &observer)
  {
    describe_problem(now);
    return Recorder::solve(now, problem->solvers, *problem->system, u, observer);
  }

  void Run::record(SolveReport report, const double value, const Vector &u)
  {
    const Stopwatch watch(summary.seconds.output);
    Recorder::record({std::move(report), value, {}, problem->measure(u)});
  }

  bool Run::is_output_due() const
  {
    return summary.solves.size() % settings.output.interval() == 0;
  }

  void Run::write_solution(const double time, const Vector &u)
  {
    const Stopwatch watch(summary.seconds.output);
    if (series)
      series->add(time, *problem->system, u, problem->level->decomposition.partition().of_cell);
  }
} // namespace Raspen::internal
