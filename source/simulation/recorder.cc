#include <raspen/base/internal/stopwatch.h>
#include <raspen/base/internal/threads.h>
#include <raspen/output/console.h>
#include <raspen/output/internal/files.h>
#include <raspen/output/internal/reports.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/documentation.h>
#include <raspen/simulation/internal/recorder.h>
#include <raspen/solvers/internal/decomposition.h>

#include <algorithm>
#include <fstream>
#include <utility>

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
    std::optional<Vector> discrete_solution(const SolverInput &settings, NonlinearSystem &system,
                                            const Vector &u)
    {
      MethodContext context = settings.context;
      context.solver.read({}, context.scope);
      std::vector<std::string> candidates = {"newton(tolerance=0)"};
      if (system.decomposition() != nullptr)
        candidates.emplace_back("raspen(tolerance=0)");
      for (const std::string &text : candidates)
      {
        const Method method = read_method(text, context);
        Iterate x(system, u);
        if (solve(*method.make(system), x, StoppingRule(*method.settings)).converged)
          return x.value();
      }
      return std::nullopt;
    }
  } // namespace

  Recorder::Recorder(const Input &input, const Communicator &ranks)
    : ranks(ranks), directory(output_directory(input))
  {
    summary.ranks = ranks.size();
    summary.threads = n_threads();
  }

  void Recorder::start(const std::vector<NamedSection> &sections,
                       const Entry<std::string> &directory_entry)
  {
    print_warnings(summary.warnings);
    print_problem(summary);
    const Stopwatch watch(summary.seconds.output);
    ranks.agree([&] {
      if (!ranks.is_root())
        return;
      refuse_to_overwrite(directory / "parameters.prm", directory_entry);
      make_directory(directory);
      write_file(directory / "parameters.prm", parameter_file(sections, Comments::none));
    });
    save_unfinished();
  }

  SolveReport Recorder::solve(const SolverInput &now, Solvers &solvers, NonlinearSystem &system,
                              Vector &u, const Observer &observer)
  {
    StoppingRule rule(*now.method.settings);
    std::optional<Vector> solution;
    if (rule.criterion == Criterion::error)
    {
      solution = discrete_solution(now, system, u);
      if (!solution)
      {
        SolveReport failure;
        failure.reason = "the discrete solution, which the criterion 'error' needs, was not found";
        failure.initial_residual = failure.residual = Iterate(system, u).residual_norm();
        return failure;
      }
      rule.solution = &*solution;
    }

    const Stopwatch watch(summary.seconds.solve);
    std::vector<LevelReport> levels;
    if (const std::unique_ptr<GridSequence> sequence = std::move(solvers.sequence))
    {
      rule.initial_residual = Iterate(system, u).residual_norm();
      if (std::isfinite(*rule.initial_residual))
        levels = sequence->improve(u);
      print_levels(levels);
    }
    Iterate x(system, std::move(u));
    SolveReport report = internal::solve(*solvers.solver, x, rule, observer);
    report.levels = std::move(levels);
    u = std::move(x.edit());

    const std::vector<NodeReport> tree = solvers.method.node->take_reports(ranks);
    for (std::size_t k = 0; k < std::min(tree.size(), summary.tree.size()); ++k)
    {
      summary.tree[k].steps += tree[k].steps;
      summary.tree[k].linear_iterations += tree[k].linear_iterations;
      summary.tree[k].seconds += tree[k].seconds;
    }
    return report;
  }

  void Recorder::record(SolveRecord solve)
  {
    solve.cells = summary.cells;
    solve.unknowns = summary.unknowns;
    summary.converged = solve.converged;
    summary.reason = solve.reason;
    if (!solve.converged && !summary.series.empty())
      summary.reason += " at " + summary.series + " = " + short_text(solve.value);
    summary.iterations += solve.history.size();
    summary.work += solve.work;
    summary.measurements = solve.measurements;
    summary.solves.push_back(std::move(solve));
    if (!summary.series.empty() && ranks.any(std::chrono::steady_clock::now() > next_save))
      save_unfinished();
  }

  void Recorder::describe(const Solvers &solvers, const Decomposition *decomposition)
  {
    summary.method = solvers.method.text;
    if (summary.tree.empty())
      summary.tree = solvers.method.node->take_reports(ranks);
    summary.subdomains = decomposition != nullptr ? decomposition->n_subdomains() : 1;
    if (decomposition == nullptr)
      return;
    summary.coarse_space = name_of(decomposition->coarse_level.kind);
    summary.coarse_unknowns = decomposition->coarse_level.size;
  }

  void Recorder::save_unfinished()
  {
    using Clock = std::chrono::steady_clock;
    const Clock::time_point begun = Clock::now();
    const bool converged = std::exchange(summary.converged, false);
    const std::string reason = std::exchange(summary.reason, "the run has not ended");
    save();
    summary.converged = converged;
    summary.reason = reason;
    next_save = Clock::now() +
                std::max<Clock::duration>(std::chrono::seconds(1), 20 * (Clock::now() - begun));
  }

  void Recorder::save()
  {
    ranks.agree([&] {
      if (!ranks.is_root())
        return;
      write_file(directory / "summary.json", summary_json(summary));
      write_file(directory / "history.csv", history_csv(summary));
      write_file(directory / "solves.csv", solves_csv(summary));
      write_file(directory / "convergence.svg", convergence_svg(summary));
    });
  }

  Summary Recorder::finish()
  {
    for (double *seconds :
         {&summary.seconds.setup, &summary.seconds.solve, &summary.seconds.output})
      *seconds = ranks.max(*seconds);
    summary.peak_memory_mb = ranks.max(peak_memory_mb());
    save();
    print_results(summary);
    console() << "results are in " << directory.string() << std::endl;
    return std::move(summary);
  }
} // namespace Raspen::internal
