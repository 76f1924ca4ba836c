#pragma once

#include <raspen/solvers/internal/convergence.h>

#include <cmath>
#include <functional>

namespace Raspen::internal
{
  /// Is called with the initial residual, after each iteration, and when the last is revised.
  using Observer = std::function<void(const SolveReport &)>;

  /// The iterate with the least residual, over any number of solves.
  struct BestIterate
  {
    void consider(const Vector &u, const double norm)
    {
      if (!(norm < residual))
        return;
      value = u;
      residual = norm;
    }

    Vector value;
    double residual = HUGE_VAL;
  };

  /// The one loop of all methods: it steps, stops, keeps the history, and heeds signals and the
  /// Safeguards. A numerical failure is reported, not thrown.
  SolveReport solve(NonlinearSolver &solver, Iterate &x, const StoppingRule &rule,
                    const Observer &observer = {}, BestIterate *best = nullptr);
} // namespace Raspen::internal
