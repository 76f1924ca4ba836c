#pragma once

#include <raspen/base/internal/signals.h>
#include <raspen/output/internal/checkpoint_files.h>
#include <raspen/output/internal/diagnostics.h>
#include <raspen/output/internal/directory_lock.h>
#include <raspen/output/internal/snapshot.h>
#include <raspen/output/internal/solution_series.h>
#include <raspen/simulation/internal/problem.h>
#include <raspen/simulation/internal/recorder.h>

namespace Raspen::internal
{
  /// What all runs on a mesh share: the problem, its measurements, its solution files and its
  /// checkpoints. A driver decides what is solved, and in which order. All ranks call its
  /// functions.
  class Run : public Recorder
  {
  public:
    /// Builds the problem for the first solve, or as the checkpoint left it, and starts the
    /// results. `series` is as in Summary.
    Run(const Input &input, const Settings &settings, const std::string &series,
        const Communicator &ranks);

    /// With Model/Initial solution and the Dirichlet values.
    Vector initial_value();

    /// Solves from u with the problem's solver, which `now` describes. `value` is that of the
    /// series.
    SolveReport solve(const Settings &now, double value, Vector &u, Effort effort,
                      const Observer &observer);

    /// Measures u and adds the last solve to the summary, with a diagnosis if it has failed. If
    /// not, its state is kept.
    void record(const Settings &now, SolveReport report, double value, const Vector &u);

    /// Does a driver's own work on the solution. If a signal stops it, all is saved before that is
    /// thrown.
    void compute(const std::function<void()> &work);

    /// Puts the mesh and the solver into the summary.
    void describe_problem(const Settings &now);

    /// Whether the output interval asks for the solve of this number, counted from 1.
    bool is_output_due(std::size_t count) const;

    /// Unless the solution of that time is the last one written.
    void write_solution(double time, const Vector &u);

    /// Says that the run could go on from `position` with these vectors. A checkpoint is written
    /// now if one is due, and otherwise if the run ends before the next call.
    void reach(const std::vector<const Vector *> &vectors);

    /// Of what was last reached, unless that has one.
    void save_checkpoint();

    /// Does work on the problem as a part of the set-up. If the input does not fit it, or a signal
    /// stops it, all is saved before that is thrown.
    void set_up(const std::function<void()> &work);

    Summary finish();

    std::optional<Problem> problem;
    /// Unless the format is none.
    std::optional<SolutionSeries> solutions;
    Position position;
    bool is_resumed = false;
    /// For the driver to take: the initial value, or the checkpoint's vectors.
    std::vector<Vector> first_vectors;

  private:
    /// For the solve that comes next; null if it is to have no diagnostics.
    Inspector *inspector_at(double value);
    Failure diagnose(const Settings &now, const SolveReport &report, const Vector &last);
    void write_checkpoint(const Summary &so_far);
    void abandon();
    [[noreturn]] void stop(const Error &cause);
    std::string save_for_watchdog();

    const Settings &settings;
    DirectoryLock lock;
    CheckpointFiles checkpoints;
    std::optional<Diagnostics> diagnostics;

    struct Reached
    {
      Position position;
      Snapshot solution;
    };
    /// What no checkpoint holds yet.
    std::optional<Reached> unsaved;
    /// For the watchdog, on one rank: the recorder as it was at reach(), but for its list of
    /// solves, which is long and stays as it is until record().
    std::optional<Recorder> as_reached;
    std::size_t n_solves_saved = 0;
    unsigned n_checkpoints = 0;
    std::chrono::steady_clock::time_point next_checkpoint;

    /// Last, so that it ends before all that it reads.
    Rescue rescue;
  };

  // The drivers. A steady run is one solve, or one for each adaptive cycle.

  Summary run_steady(const Input &input, const Settings &settings, const Communicator &ranks);
  Summary run_continuation(const Input &input, const Settings &settings, const Communicator &ranks);
  Summary run_along_path(const Input &input, const Settings &settings, const Communicator &ranks);
  Summary run_in_time(const Input &input, const Settings &settings, const Communicator &ranks);
} // namespace Raspen::internal
