#pragma once

#include <raspen/output/internal/solution_series.h>
#include <raspen/simulation/internal/problem.h>
#include <raspen/simulation/internal/recorder.h>

#include <optional>

namespace Raspen::internal
{
  /// What all runs on a mesh share: the problem, its measurements and its solution files. A driver
  /// decides what is solved, and in which order. All ranks call its functions.
  class Run : public Recorder
  {
  public:
    /// Builds the problem for `first`, the settings of the first solve, and starts the results.
    Run(const Input &input, const Settings &settings, const Settings &first,
        const Communicator &ranks);

    /// Solves from u with the problem's solver, which `now` describes.
    SolveReport solve(const Settings &now, Vector &u, const Observer &observer);

    /// Measures u and adds the solve to the summary.
    void record(SolveReport report, double value, const Vector &u);

    /// Whether the output interval asks for the last recorded solve.
    bool is_output_due() const;

    void write_solution(double time, const Vector &u);

    std::optional<Problem> problem;

  private:
    void describe_problem(const Settings &now);

    const Settings &settings;
    std::optional<SolutionSeries> series;
  };

  /// One solve, or one for each value of the continuation.
  Summary run_steady(const Input &input, const Settings &settings, const Communicator &ranks);

  Summary run_in_time(const Input &input, const Settings &settings, const Communicator &ranks);
} // namespace Raspen::internal
