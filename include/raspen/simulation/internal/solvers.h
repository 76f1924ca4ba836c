#pragma once

#include <raspen/simulation/internal/settings.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/sequencing.h>
#include <raspen/solvers/nonlinear_system.h>

namespace Raspen::internal
{
  /// What solves a run's system, on its own mesh and on the coarser ones.
  struct Solvers
  {
    Solvers() = default;

    /// Throws InputError if the method does not fit the system.
    Solvers(const SolverInput &settings, NonlinearSystem &system);

    Method method;
    std::unique_ptr<NonlinearSolver> solver;
    /// Only until it has given the first solve its start.
    std::unique_ptr<GridSequence> sequence;
  };
} // namespace Raspen::internal
