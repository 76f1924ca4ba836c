#pragma once

#include <raspen/solvers/internal/solve.h>

namespace Raspen::internal
{
  /// For a start at which the equations are not defined because its prescribed values or bounds
  /// jump, as when they turn the last layer of a solid's cells over. The solver spreads them over
  /// the domain as the linearised equations would: the tangent predictor of solid mechanics. If
  /// that does not help, x stays as it is. All ranks call this.
  Work lift_prescribed_values(NonlinearSolver &solver, const SolverSettings &settings, Iterate &x);

  /// For a body that only its bounds hold, and that touches none: no subdomain would feel them, so
  /// one step of Newton's method brings it into contact. All ranks call this.
  Work make_contact(const std::shared_ptr<const SolverSettings> &settings, Iterate &x);
} // namespace Raspen::internal
