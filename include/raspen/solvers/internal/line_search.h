#pragma once

#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/solver_settings.h>

namespace Raspen::internal
{
  /// Moves the iterate from u to u - t correction, trying t = damping first. If no t will do, the
  /// iterate stays and NumericalFailure is thrown.
  StepReport search_line(LineSearch kind, Iterate &x, const Vector &correction, double damping);
} // namespace Raspen::internal
