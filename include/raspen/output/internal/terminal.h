#pragma once

#include <raspen/output/summary.h>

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

  void print_outcome(const SolveReport &report);
  void print_results(const Summary &summary);
} // namespace Raspen::internal
