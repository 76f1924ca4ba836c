#pragma once

#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/solver_settings.h>

namespace Raspen::internal
{
  /// Steps against the residual. With `auto`, the line search is cp where there is an energy, and
  /// l2 otherwise.
  SolverFactory richardson(LineSearch line_search, double damping);
} // namespace Raspen::internal
