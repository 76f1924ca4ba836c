#include <raspen/base/internal/memory.h>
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
    void add_tree(const std::vector<NodeReport> &tree, std::vector<NodeReport> &all)
    {
      auto place =
        std::search(all.begin(), all.end(), tree.begin(), tree.end(),
                    [](const NodeReport &a, const NodeReport &b) {
                      return a.depth == b.depth && a.role == b.role && a.method == b.method;
                    });
      if (place == all.end())
        all.insert(place, tree.begin(), tree.end());
      else
        for (const NodeReport &node : tree)
        {
          place->steps += node.steps;
          place->linear_iterations += node.linear_iterations;
          place->seconds += node.seconds;
          ++place;
        }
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
    summary.warnings = input.warnings();
  }

  void Recorder::warn(const std::string &warning)
  {
    if (std::count(summary.warnings.begin(), summary.warnings.end(), warning) == 0)
      summary.warnings.push_back(warning);
    print_warnings({warning});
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

  SolveReport Recorder::solve(const SolverInput &now, Escalation &solvers, NonlinearSystem &system,
                              Vector &u, Task task)
  {
    std::optional<Vector> solution;
    if (now.method.settings->criterion() == Criterion::error)
    {
      solution = discrete_solution(now, system, u);
      if (!solution)
      {
        SolveReport failure;
        failure.end(Ending::breakdown,
                    "the discrete solution, which the criterion 'error' needs, was not found");
        failure.initial_residual = failure.residual = Iterate(system, u).residual_norm();
        failure.method = solvers.text();
        return failure;
      }
    }

    const Stopwatch watch(summary.seconds.solve);
    task.solution = solution ? &*solution : nullptr;
    task.on_levels = print_levels;
    if (task.on_step)
      task.on_giving_up = print_escalation;
    SolveReport report = solvers.solve(u, task);

    for (const std::vector<NodeReport> &tree : solvers.trees)
      add_costs(tree);
    describe(solvers, system.decomposition());
    return report;
  }

  void Recorder::add_costs(const std::vector<NodeReport> &tree)
  {
    add_tree(tree, summary.tree);
  }

  void Recorder::warn_of_accuracy(const SolveRecord &solve)
  {
    const std::string when =
      summary.series.empty() ? "" : " at " + summary.series + " = " + short_text(solve.value);
    if (!solve.objection.empty() && !std::exchange(has_objected, true))
      warn("on the solution" + when + ", " + solve.objection);
    if (!accuracies_seen.insert(solve.accuracy).second)
      return;
    const std::string error = error_text(solve, summary.fields) + when;
    warn(solve.accuracy == Accuracy::limited
           ? "double precision does not reach Solver/Tolerance; the estimated error is " + error
           : "the solve has met its " + solve.reason + ", but its estimated error is large: " +
               error + ". Leave out Solver/Criterion and Absolute tolerance to bound the error");
  }

  void Recorder::record(SolveRecord solve)
  {
    if (solve.converged)
      warn_of_accuracy(solve);
    solve.cells = summary.cells;
    solve.unknowns = summary.unknowns;
    summary.converged = solve.converged;
    summary.reason = solve.reason;
    if (summary.solves.empty() || !solve.attempts.empty())
      summary.method = solve.method;
    if (!solve.converged && !summary.series.empty())
      summary.reason += " at " + summary.series + " = " + short_text(solve.value);
    summary.iterations += solve.history.size();
    summary.work += solve.work;
    summary.measurements = solve.measurements;
    summary.solves.push_back(std::move(solve));
    if (!summary.series.empty() && ranks.any(std::chrono::steady_clock::now() > next_save))
      save_unfinished();
  }

  void Recorder::describe(const Escalation &solvers, const Decomposition *decomposition)
  {
    is_automatic = solvers.can_escalate();
    if (summary.method.empty())
      summary.method = solvers.text();
    if (summary.tree.empty())
      summary.tree = solvers.method.node->take_reports(ranks);
    summary.subdomains = decomposition != nullptr ? decomposition->n_subdomains() : 1;
    if (decomposition == nullptr)
      return;
    summary.coarse_space = decomposition->coarse_level.name;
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
      if (draws_path && !summary.solves.empty())
        write_file(directory / "path.svg", path_svg(summary));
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
    if (is_automatic && summary.converged)
      console() << "auto chose this, for the section Solver:\n  set Method = " << summary.method
                << '\n';
    console() << "results are in " << directory.string() << std::endl;
    return std::move(summary);
  }
} // namespace Raspen::internal
