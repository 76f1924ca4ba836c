#include <raspen/base/internal/stopwatch.h>
#include <raspen/base/internal/threads.h>
#include <raspen/output/console.h>
#include <raspen/output/internal/files.h>
#include <raspen/output/internal/reports.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/documentation.h>
#include <raspen/simulation/internal/run.h>

#include <fstream>

namespace Raspen::internal
{
  namespace
  {
    double peak_memory_mb()
    {
      std::ifstream status("/proc/self/status");
      double kilobytes = 0;
      for (std::string word; status >> word;)
        if (word == "VmHWM:" && status >> kilobytes)
          break;
      return kilobytes / 1024;
    }

    /// A user's own file of that name must not give way to the resolved input.
    void refuse_to_overwrite(const std::filesystem::path &file, const Entry<std::string> &directory)
    {
      std::string first_line;
      if (std::getline(std::ifstream(file), first_line) && first_line != resolved_input_mark)
        directory.reject(quote(file.string()) +
                         " was not written by raspen and would be overwritten; "
                         "rename it, or choose another directory");
    }

    /// u_h for the criterion `error`: the first of these methods that reaches round-off from u.
    std::optional<Vector> discrete_solution(const Settings &settings, NonlinearSystem &system,
                                            const Vector &u)
    {
      MethodContext context = settings.context;
      context.solver.read({}, context.scope);
      for (const char *text : {"newton(tolerance=0)", "raspen(tolerance=0)"})
      {
        const Method method = read_method(text, context);
        Iterate x(system, u);
        if (solve(*method.make(system), x, StoppingRule(*method.settings)).converged)
          return x.value();
      }
      return std::nullopt;
    }
  } // namespace

  Run::Run(const Input &input, const Settings &settings, const Settings &first,
           const Communicator &ranks)
    : settings(settings), ranks(ranks), directory(output_directory(input))
  {
    {
      const Stopwatch watch(summary.seconds.setup);
      problem.emplace(first, ranks);
    }
    describe_problem(first);
    print_problem(summary);

    const Stopwatch watch(summary.seconds.output);
    ranks.agree([&] {
      if (!ranks.is_root())
        return;
      refuse_to_overwrite(directory / "parameters.prm", settings.output.directory);
      make_directory(directory);
      write_file(directory / "parameters.prm", parameter_file(settings, Comments::none));
    });
    if (settings.output.format() == OutputFormat::vtu)
      series.emplace(directory, ranks);
  }

  void Run::describe_problem(const Settings &now)
  {
    summary.method = now.method.text;
    summary.fields = now.model->fields;
    summary.cells = problem->mesh->cells.n_global_cells();
    summary.unknowns = problem->mesh->cells.n_global_nodes() * summary.fields.size();
    summary.subdomains = problem->decomposition->partition().n_subdomains;
    summary.ranks = ranks.size();
    summary.threads = n_threads();
  }

  SolveReport Run::solve(const Settings &now, Vector &u, const Observer &observer)
  {
    describe_problem(now);
    StoppingRule rule(*now.method.settings);
    std::optional<Vector> solution;
    if (rule.criterion == Criterion::error)
    {
      solution = discrete_solution(now, *problem->system, u);
      if (!solution)
      {
        SolveReport failure;
        failure.reason = "the discrete solution, which the criterion 'error' needs, was not found";
        failure.initial_residual = failure.residual = Iterate(*problem->system, u).residual_norm();
        return failure;
      }
      rule.solution = &*solution;
    }

    const Stopwatch watch(summary.seconds.solve);
    Iterate x(*problem->system, std::move(u));
    SolveReport report = internal::solve(*problem->solver, x, rule, observer);
    u = std::move(x.edit());
    return report;
  }

  void Run::record(SolveReport report, const double value, const Vector &u)
  {
    const Stopwatch watch(summary.seconds.output);
    summary.converged = report.converged;
    summary.reason = report.reason;
    if (!report.converged && !summary.series.empty())
      summary.reason += " at " + summary.series + " = " + short_text(value);
    summary.iterations += report.history.size();
    summary.work += report.work;
    summary.measurements = problem->measure(u);
    summary.solves.push_back({std::move(report), value, summary.measurements});
  }

  bool Run::is_output_due() const
  {
    return summary.solves.size() % settings.output.interval() == 0;
  }

  void Run::write_solution(const double time, const Vector &u)
  {
    const Stopwatch watch(summary.seconds.output);
    if (series)
      series->add(time, *problem->system, u, problem->decomposition->partition().of_cell);
  }

  Summary Run::finish()
  {
    for (double *seconds :
         {&summary.seconds.setup, &summary.seconds.solve, &summary.seconds.output})
      *seconds = ranks.max(*seconds);
    summary.peak_memory_mb = ranks.max(peak_memory_mb());
    ranks.agree([&] {
      if (!ranks.is_root())
        return;
      write_file(directory / "summary.json", summary_json(summary));
      write_file(directory / "history.csv", history_csv(summary));
      write_file(directory / "solves.csv", solves_csv(summary));
      write_file(directory / "convergence.svg", convergence_svg(summary));
    });
    print_results(summary);
    console() << "results are in " << directory.string() << std::endl;
    return std::move(summary);
  }
} // namespace Raspen::internal
