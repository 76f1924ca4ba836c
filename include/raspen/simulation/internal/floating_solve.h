#pragma once

#include <raspen/simulation/internal/problem.h>

#include <functional>
#include <string>

namespace Raspen::internal
{
  /// Solves a problem that may have null modes, given a way to solve it with its anchors held. The
  /// result has the means of the start, and no anchor carries a load. The problem may get a new
  /// system. All ranks call this.
  SolveReport solve_floating(Problem &problem, const Settings &settings, Vector &u,
                             const std::function<SolveReport(Vector &)> &solve_anchored,
                             const std::function<void(const std::string &)> &warn);
} // namespace Raspen::internal
