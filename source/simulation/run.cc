#include <raspen/base/internal/signals.h>
#include <raspen/base/internal/stopwatch.h>
#include <raspen/output/console.h>
#include <raspen/output/internal/saved_solution.h>
#include <raspen/simulation/internal/diagnosis.h>
#include <raspen/simulation/internal/floating_solve.h>
#include <raspen/simulation/internal/resumption.h>
#include <raspen/simulation/internal/run.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    std::string method_among(const std::vector<Checkpoint::Setting> &input)
    {
      const auto found =
        std::find_if(input.begin(), input.end(), [](const Checkpoint::Setting &entry) {
          return entry.name == "Solver/Method";
        });
      return found != input.end() ? found->value : "";
    }

    /// Goes after "stopped by SIGTERM".
    std::string what_is_saved(const std::size_t n_solves)
    {
      return n_solves == 0 ? " before a solve had ended"
                           : "; solve " + std::to_string(n_solves) +
                               " is saved in the checkpoint, and --resume goes on from it";
    }
  } // namespace

  Run::Run(const Input &input, const Settings &settings, const std::string &series,
           const Communicator &ranks)
    : Recorder(input, ranks), settings(settings), lock(directory, ranks),
      checkpoints(directory, ranks), rescue([this] { return save_for_watchdog(); })
  {
    std::vector<std::string> warnings = summary.warnings;
    std::optional<StoredCheckpoint> saved;
    if (input.resumes())
      saved = checkpoint_to_resume(checkpoints, settings, series, warnings);
    is_resumed = saved.has_value();
    if (saved)
    {
      const Saving saving;
      n_solves_saved = saved->summary.solves.size();
      position = saved->position;
      const unsigned threads = summary.threads;
      summary = saved->summary;
      summary.threads = threads;
      summary.ranks = ranks.size();
      if (method_among(saved->input) != method_among(input_to_store(settings)))
        summary.method.clear();
    }
    summary.series = series;
    draws_path = !settings.continuation.values().empty();

    const std::vector<double> &values = settings.continuation.values();
    std::optional<Settings> continued;
    const Settings &first =
      values.empty() ? settings : continued.emplace(input, saved ? position.value : values[0]);
    {
      const Stopwatch watch(summary.seconds.setup);
      problem.emplace(first, ranks, position.adaptations);
      if (saved)
      {
        first_vectors = resumed_vectors(*saved, *problem->system);
        problem->restore(first_vectors[0], restored_state(*saved, *problem->system),
                         saved->summary);
        problem->solvers.start = Start::warm;
        problem->solvers.first_stage = position.stage;
      }
      else
        first_vectors.push_back(initial_value());
    }

    describe_problem(first);
    for (const std::vector<std::string> &list : {warnings, first.warnings(), problem->warnings()})
      for (const std::string &warning : list)
        warn(warning);
    start(settings.sections(), settings.place.directory);
    if (!saved)
      checkpoints.retire();
    if (settings.output.format() == OutputFormat::vtu)
      solutions.emplace(directory, ranks, saved ? saved->solutions : std::vector<ListedSolution>());
    if (!settings.output.diagnostics().empty())
      diagnostics.emplace(directory / "diagnostics", ranks, settings.output.diagnostics(),
                          summary.solves.size() + 1,
                          [this](const std::string &warning) { warn(warning); });
    if (input.resumes())
      console() << (saved ? "resumed after solve " + std::to_string(summary.solves.size()) +
                              " from " + saved->file.string()
                          : "there is no checkpoint to resume from, so the run starts anew")
                << std::endl;
  }

  Vector Run::initial_value()
  {
    Vector u = problem->initial_value();
    std::vector<std::string> warnings;
    take_initial_solution(settings, *problem, u, warnings);
    for (const std::string &warning : warnings)
      warn(warning);
    return u;
  }

  void Run::describe_problem(const Settings &now)
  {
    summary.fields = now.model->fields;
    summary.cells = problem->mesh->cells.n_global_cells();
    summary.unknowns = problem->system->space.n_global_unknowns;
    describe(problem->solvers, &problem->level->decomposition);
  }

  Inspector *Run::inspector_at(const double value)
  {
    const std::size_t number = summary.solves.size() + 1;
    if (!diagnostics || (number > 1 && !is_output_due(number)))
      return nullptr;
    diagnostics->turn_to(
      {problem->system, &problem->level->decomposition, number, summary.series, value});
    return &*diagnostics;
  }

  SolveReport Run::solve(const Settings &now, const double value, Vector &u, const Effort effort,
                         const Observer &observer)
  {
    describe_problem(now);
    set_up([&] { problem->begin_solve(u); });
    const auto solve_anchored = [&](Vector &v) {
      Task task{now.time.end() ? Purpose::time_step : Purpose::answer, effort, nullptr, observer};
      task.inspector = inspector_at(value);
      return Recorder::solve(now, problem->solvers, *problem->system, v, std::move(task));
    };
    try
    {
      return solve_floating(*problem, now, u, solve_anchored,

                            [this](const std::string &warning) { warn(warning); });
    }

    catch (const Interruption &cause)
    {
      stop(cause);
    }
  }

  void Run::record(const Settings &now, SolveReport report, const double value, const Vector &u)
  {
    const Saving saving;
    as_reached.reset();
    if (!report.converged)
      save_checkpoint();
    const Stopwatch watch(summary.seconds.output);
    if (!report.converged)
      summary.failure = diagnose(now, report, u);
    else
      problem->accept(u);
    Recorder::record({std::move(report), value, {}, problem->measure(u)});
  }

  Failure Run::diagnose(const Settings &now, const SolveReport &report, const Vector &last)
  {
    const BestIterate &best = problem->solvers.best;
    const Vector &u = std::isfinite(best.residual) ? best.value : last;
    Vector residual;
    problem->system->residual(u, residual);

    Failure failure;
    locate_largest(*problem, residual, failure);
    failure.not_finite = find_not_finite(now, *problem, last);
    if (report.ending == Ending::incompatible_data)
      failure.advice = {"Try a Dirichlet value, a reaction, or sources that balance what flows "
                        "out. If they do, try a finer mesh."};
    else if (std::isfinite(report.initial_residual))
      failure.advice = advice_on_problem(now, *problem, report, last);
    if (now.model->takes_load_steps && !summary.solves.empty() && summary.series != "cycle")
      failure.advice.push_back("The last equilibrium is at " + summary.series + " = " +
                               short_text(summary.solves.back().value) + ".");
    if (!failure.not_finite.empty())
      failure.advice.insert(failure.advice.begin(),
                            "Try another Model/Initial value, or keep the formula within its "
                            "domain, as in sqrt(max(u, 1e-12)).");
    if (solutions)
      failure.file =
        directory / solutions->write_failure(*problem->system, u, residual,
                                             problem->level->decomposition.partition().of_cell);
    return failure;
  }

  bool Run::is_output_due(const std::size_t count) const
  {
    return count % settings.output.interval() == 0;
  }

  void Run::write_solution(const double time, const Vector &u)
  {
    const Saving saving;
    const Stopwatch watch(summary.seconds.output);
    if (solutions && (solutions->listed().empty() || solutions->listed().back().time != time))
      solutions->add(time, *problem->system, u, problem->level->decomposition.partition().of_cell);
  }

  void Run::reach(const std::vector<const Vector *> &vectors)
  {
    const Saving saving;
    {
      const Stopwatch watch(summary.seconds.output);
      position.stage = problem->solvers.first_stage;
      position.adaptations = problem->adaptations;
      position.n_further_vectors = vectors.size() - std::max<std::size_t>(1, position.times.size());
      unsaved = {position, Snapshot(problem->mesh, *problem->system, vectors)};
    }
    // On several ranks a checkpoint takes messages, which the watchdog cannot send.
    if (ranks.size() == 1)
    {
      std::vector<SolveRecord> solves = std::exchange(summary.solves, {});
      as_reached.emplace(static_cast<const Recorder &>(*this));
      summary.solves = std::move(solves);
    }
    // Two at once, so that there is always one to fall back on.
    if (n_checkpoints < 2 || ranks.any(std::chrono::steady_clock::now() >= next_checkpoint))
      save_checkpoint();
  }

  void Run::write_checkpoint(const Summary &so_far)
  {
    const std::vector<std::vector<unsigned>> groups = unsaved->solution.groups();
    checkpoints.write({input_to_store(settings),
                       so_far,
                       solutions ? solutions->listed() : std::vector<ListedSolution>(),
                       unsaved->position,
                       {}},
                      groups.size(),
                      [&](const std::size_t k) { return unsaved->solution.piece(groups[k]); });
    unsaved.reset();
    n_solves_saved = so_far.solves.size();
  }

  void Run::save_checkpoint()
  {
    const Saving saving;
    if (!unsaved)
      return;
    double seconds = 0;
    {
      const Stopwatch watch(seconds);
      write_checkpoint(summary);
    }
    ++n_checkpoints;
    summary.seconds.output += seconds;
    const std::chrono::duration<double> pause(
      std::min(settings.output.checkpoint_interval().value_or(50 * seconds), 1e9));
    next_checkpoint = std::chrono::steady_clock::now() +
                      std::chrono::duration_cast<std::chrono::nanoseconds>(pause);
  }

  void Run::set_up(const std::function<void()> &work)
  {
    try
    {
      const Stopwatch watch(summary.seconds.setup);
      work();
    }
    catch (const InputError &)
    {
      abandon();
      throw;
    }
    catch (const Interruption &cause)
    {
      stop(cause);
    }
  }

  void Run::compute(const std::function<void()> &work)
  {
    try
    {
      const Stopwatch watch(summary.seconds.solve);
      work();
    }
    catch (const Interruption &cause)
    {
      stop(cause);
    }
  }

  void Run::abandon()
  {
    const Saving saving;
    save_checkpoint();
    save_unfinished();
  }

  void Run::stop(const Error &cause)
  {
    abandon();
    throw Interruption(cause.what() + what_is_saved(summary.solves.size()));
  }

  std::string Run::save_for_watchdog()
  {
    if (as_reached)
    {
      as_reached->summary.solves = summary.solves;
      if (unsaved)
        write_checkpoint(as_reached->summary);
      as_reached->save_unfinished();
    }
    return what_is_saved(n_solves_saved);
  }

  Summary Run::finish()
  {
    const Saving saving;
    as_reached.reset();
    save_checkpoint();
    return Recorder::finish();
  }
} // namespace Raspen::internal
