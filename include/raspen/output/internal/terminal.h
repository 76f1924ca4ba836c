#pragma once

#include <raspen/output/summary.h>

#include <chrono>
#include <cstddef>

namespace Raspen::internal
{
  void print_problem(const Summary &summary);

  /// Prints a solve's table as it grows; an Observer.
  class IterationTable
  {
  public:
    void operator()(const SolveReport &report);

  private:
    std::size_t n_printed = 0;
  };

  /// Shows how far a run in time has come, and how long the rest will take. On a terminal it is one
  /// line that is written over; elsewhere there is a line for the first steps, and then one a
  /// second.
  class ProgressLine
  {
  public:
    /// `now` is later than `start` in a run that is resumed.
    ProgressLine(double start, double end, double now);

    /// Shows the summary's last solve.
    void show(const Summary &summary);

    /// A line that stays.
    void note(const std::string &text);

    void finish();

  private:
    using Clock = std::chrono::steady_clock;

    double start;
    double end;
    double first_time;
    bool overwrites;
    bool is_open = false;
    Clock::time_point begun = Clock::now();
    Clock::time_point last_shown = begun;
  };

  void print_levels(const std::vector<LevelReport> &levels);
  void print_escalation(const AttemptReport &given_up, const std::string &next_method);

  /// On standard error, also under --quiet. A process shows each only once.
  void print_warnings(const std::vector<std::string> &warnings);
  /// The estimated errors, with as many of their fields' names as are given.
  std::string error_text(const SolveReport &report, const std::vector<std::string> &fields);

  void print_outcome(const SolveReport &report);
  void print_results(const Summary &summary);

  /// A few lines on why a run has failed.
  std::string failure_text(const Summary &summary);
} // namespace Raspen::internal
