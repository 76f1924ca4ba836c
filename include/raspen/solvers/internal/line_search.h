#pragma once

#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/solver_settings.h>

namespace Raspen::internal
{
  /// Moves the iterate from u to u - t correction, trying t = damping first. If no t will do, the
  /// iterate stays and NumericalFailure is thrown. Where `auto` or `bt` would turn down the whole
  /// step, it stands if `vouches` says so of the iterate there.
  StepReport search_line(LineSearch kind, Iterate &x, const Vector &correction, double damping,
                         const std::function<bool()> &vouches = {});

  /// Deuflhard's error-oriented damping (NLEQ-ERR). It asks that the next Newton correction, with
  /// this step's Jacobian, be shorter, so it does not mind how the equations are scaled.
  class ErrorDamping
  {
  public:
    /// As search_line(). `inverse` solves with this step's Jacobian. Corrections are measured in
    /// units of `sizes`, unless that is null.
    StepReport search(Iterate &x, const Vector &correction, double damping,
                      const LinearMap &inverse, const Vector *sizes = nullptr);

    void restart() { last_length = 0; }

  private:
    /// Of the last step: the length taken, the norm of its correction, and the correction that its
    /// Jacobian gave at its end.
    double last_length = 0;
    double last_norm = 0;
    Vector simplified;
  };
} // namespace Raspen::internal
