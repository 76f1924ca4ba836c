#include <raspen/base/internal/signals.h>
#include <raspen/output/console.h>
#include <raspen/output/internal/directory_lock.h>
#include <raspen/output/internal/files.h>
#include <raspen/output/internal/reports.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/settings.h>
#include <raspen/simulation/internal/sweep.h>

namespace Raspen::internal
{
  namespace
  {
    /// All that an input says but where its results go.
    std::string text_of(const Input &input)
    {
      std::string text;
      for (const Input::Block &block : input.blocks())
        for (const Input::Line &line : block.lines)
          if (!same_name(block.name + "/" + line.name, "Output/Directory"))
            text += block.name + "/" + line.name + "=" + line.value + "\n";
      for (const Input::Line &line : input.changed_constants())
        text += line.name + "=" + line.value + "\n";
      return text;
    }

    /// With its last solve alone.
    Summary outcome_of(const Job &job, const Input &input, const bool resumes)
    {
      Summary summary;
      try
      {
        summary = job(resumes ? Input(input).resume() : input);
      }
      catch (const InputError &error)
      {
        // Its directory may hold the checkpoint of an earlier sweep.
        if (resumes)
        {
          print_warnings({error.what()});
          return outcome_of(job, input, false);
        }
        summary.reason = error.what();
      }
      if (!summary.solves.empty())
        summary.solves.erase(summary.solves.begin(), summary.solves.end() - 1);
      return summary;
    }
  } // namespace

  ParameterSweep::ParameterSweep(Input base, std::vector<std::vector<SweptEntry>> axes)
    : base(std::move(base)), axes(std::move(axes))
  {
    constexpr std::size_t most_runs = 100'000;
    for (const std::vector<SweptEntry> &axis : this->axes)
      if (count *= axis[0].values.size(); count > most_runs)
        throw InputError("--sweep: there may be at most " + std::to_string(most_runs) + " runs");
  }

  std::vector<ParameterSweep::Choice> ParameterSweep::choices(const std::size_t run) const
  {
    std::vector<Choice> result;
    std::size_t stride = count;
    for (const std::vector<SweptEntry> &axis : axes)
    {
      stride /= axis[0].values.size();
      for (const SweptEntry &entry : axis)
        result.push_back({entry, entry.values[run / stride % entry.values.size()]});
    }
    return result;
  }

  Input ParameterSweep::input(const std::size_t run) const
  {
    Input result = base;
    for (const auto &[entry, value] : choices(run))
      result.set(entry.name + "=" + value, entry.option);
    if (!axes.empty())
      result.set("Output/Directory=" + directory_of_run(output_directory(base), run + 1).string(),
                 "--sweep");
    return result;
  }

  std::vector<Checkpoint::SweptRun> ParameterSweep::runs_done(CheckpointFiles &checkpoints) const
  {
    std::vector<std::string> warnings;
    std::optional<StoredCheckpoint> saved = checkpoints.find(warnings);
    print_warnings(warnings);
    if (!saved)
      return {};

    bool fits = saved->n_pieces == 0 && saved->runs.size() <= count;
    for (std::size_t k = 0; fits && k < saved->runs.size(); ++k)
      fits = saved->runs[k].input == text_of(input(k));
    if (!fits)
      throw InputError(
        "--resume: the checkpoint " + quote(saved->file.string()) +
        " is of other runs than this sweep starts with\nWithout --resume, it starts anew.");
    return std::move(saved->runs);
  }

  void ParameterSweep::run(const Job &job, const bool resumes) const
  {
    const Communicator ranks = Communicator::world();
    const std::filesystem::path directory = output_directory(base);
    std::vector<std::string> names;
    for (const Choice &choice : choices(0))
      names.push_back(choice.entry.name);

    const DirectoryLock lock(directory, ranks);
    CheckpointFiles checkpoints(directory, ranks);
    Checkpoint done;
    if (resumes)
      done.runs = runs_done(checkpoints);
    const std::size_t n_resumed = done.runs.size();
    if (!resumes)
    {
      checkpoints.retire();
      for (std::size_t k = 0; k < count; ++k)
        CheckpointFiles(output_directory(input(k)), ranks).retire();
    }

    std::vector<SweepRow> rows;
    std::vector<std::string> failures;
    for (std::size_t k = 0; k < count; ++k)
    {
      SweepRow &row = rows.emplace_back();
      std::vector<std::string> assignments;
      for (const auto &[entry, value] : choices(k))
      {
        row.values.push_back(without_braces(value));
        assignments.push_back(entry.name + " = " + row.values.back());
      }
      const std::string name = "run " + std::to_string(k + 1);
      console() << "=== " << name << " of " << count << ": " << join(assignments) << std::endl;
      if (k < n_resumed)
        console() << "it was done before\n";
      else
      {
        heed_signals(ranks);
        done.runs.push_back(
          {text_of(input(k)), outcome_of(job, input(k), resumes && k == n_resumed)});
      }
      row.summary = done.runs[k].summary;
      if (!row.summary.converged)
        failures.push_back(name + " (" + join(assignments) + "): " + row.summary.reason);
      if (k + 1 < n_resumed)
        continue;
      const Saving saving;
      ranks.agree([&] {
        if (!ranks.is_root())
          return;
        make_directory(directory);
        write_file(directory / "sweep.csv", sweep_csv(names, rows));
        // The figures take longer, so a long sweep draws them ever more rarely.
        if ((k & (k + 1)) != 0 && k + 1 < count)
          return;
        write_file(directory / "sweep.svg", sweep_svg(names, rows));
        write_file(directory / "convergence.svg", sweep_convergence_svg(names, rows));
      });
      if (k >= n_resumed)
        checkpoints.write(done);
      console() << std::endl;
    }

    console() << "the table of all runs is " << (directory / "sweep.csv").string() << std::endl;
    if (const std::size_t n = failures.size(); n > 0)
    {
      failures.resize(std::min<std::size_t>(n, 5));
      throw NumericalFailure(std::to_string(n) + " of " + std::to_string(count) +
                             " runs failed; sweep.csv lists them all\n" + join(failures, "\n"));
    }
  }
} // namespace Raspen::internal
