#pragma once

#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/solver_settings.h>

namespace Raspen::internal
{
  /// Moves the iterate from u to u - t correction, trying t = damping first. If no t will do, the
  /// iterate stays and NumericalFailure is thrown.
  StepReport search_line(LineSearch kind, Iterate &x, const Vector &correction, double damping);

  /// Deuflhard's error-oriented damping (NLEQ-ERR). It asks that the next Newton correction, with
  /// this step's Jacobian, be shorter, so it does not mind how the equations are scaled.
  class ErrorDamping
  {
  public:
    /// Solves with this step's Jacobian.
    using Inverse = std::function<void(const Vector &, Vector &)>;

    /// As search_line().
    StepReport search(Iterate &x, const Vector &correction, double damping, const Inverse &inverse);

    void restart() { last_length = 0; }

  private:
    /// Of the last step: the length taken, the norm of its correction, and the correction that its
    /// Jacobian gave at its end.
    double last_length = 0;
    double last_norm = 0;
    Vector simplified;
  };
} // namespace Raspen::internal
