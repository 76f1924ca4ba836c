#include <raspen/output/console.h>
#include <raspen/output/internal/files.h>
#include <raspen/output/internal/reports.h>
#include <raspen/simulation/internal/settings.h>
#include <raspen/simulation/internal/sweep.h>

namespace Raspen::internal
{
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
      result.set("Output/Directory=" +
                   (output_directory(base) / ("run-" + std::to_string(run + 1))).string(),
                 "--sweep");
    return result;
  }

  void ParameterSweep::run(const Job &job) const
  {
    const Communicator ranks = Communicator::world();
    const std::filesystem::path directory = output_directory(base);
    std::vector<std::string> names;
    for (const Choice &choice : choices(0))
      names.push_back(choice.entry.name);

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
      try
      {
        row.summary = job(input(k));
        if (std::vector<SolveRecord> &solves = row.summary.solves; !solves.empty())
          solves = {solves.back()};
      }
      catch (const InputError &error)
      {
        row.summary.reason = error.what();
      }
      if (!row.summary.converged)
        failures.push_back(name + " (" + join(assignments) + "): " + row.summary.reason);
      ranks.agree([&] {
        if (!ranks.is_root())
          return;
        make_directory(directory);
        write_file(directory / "sweep.csv", sweep_csv(names, rows));
        // The figures take longer, so a long sweep draws them ever more rarely.
        if ((k & (k + 1)) != 0 && k + 1 < count)
          return;
        write_file(directory / "sweep.svg", sweep_svg(names, rows));
        write_file(directory / "convergence.svg", sweep_convergence_svg(rows));
      });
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
