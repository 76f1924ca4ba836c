#pragma once

#include <raspen/output/summary.h>
#include <raspen/simulation/internal/settings.h>
#include <raspen/solvers/internal/decomposition.h>
#include <raspen/solvers/internal/escalation.h>
#include <raspen/solvers/internal/solve.h>

#include <chrono>
#include <filesystem>
#include <set>

namespace Raspen::internal
{
  /// Times the solves of a run, keeps its summary, and writes its tables. All ranks call its
  /// functions.
  class Recorder
  {
  public:
    Recorder(const Input &input, const Communicator &ranks);

    /// Shows the problem, which the summary describes by now, and writes the resolved input.
    void start(const std::vector<NamedSection> &sections,
               const Entry<std::string> &directory_entry);

    /// Shows a warning and puts it into the summary, once.
    void warn(const std::string &warning);

    /// Solves from u with solvers that were made from these settings. Throws Interruption.
    SolveReport solve(const SolverInput &settings, Escalation &solvers, NonlinearSystem &system,
                      Vector &u, Task task);

    /// For steps that were taken without solve().
    void add_costs(const std::vector<NodeReport> &tree);

    /// Every few seconds, this also writes the tables so far.
    void record(SolveRecord solve);

    /// Puts the subdomains, the coarse level and the first method into the summary.
    void describe(const Escalation &solvers, const Decomposition *decomposition);

    /// Writes the tables as they stand, for a run that may never get to its end.
    void save_unfinished();

    /// Writes the summary and the tables.
    Summary finish();

    Summary summary;
    const Communicator ranks;
    const std::filesystem::path directory;

    /// Whether path.svg is among the results.
    bool draws_path = false;

  private:
    void save();
    void warn_of_accuracy(const SolveRecord &solve);

    /// A series is warned once of each kind of doubt.
    std::set<Accuracy> accuracies_seen = {Accuracy::as_asked};
    bool has_objected = false;

    bool is_automatic = false;
    std::chrono::steady_clock::time_point next_save;
  };
} // namespace Raspen::internal
