#pragma once

#include <raspen/solvers/internal/fields.h>
#include <raspen/solvers/internal/nonlinear_solver.h>

namespace Raspen::internal
{
  enum class Care
  {
    /// A few Krylov steps. What they cannot clear up counts as error.
    quick,
    /// More of them and, if they do not show the error to be small, a factorisation.
    thorough
  };

  /// For each field, the largest entry of the Newton correction F'(u)^-1 (F(u) - b), which no
  /// scaling of the equations changes. It is infinite where the Jacobian is singular to round-off.
  /// The result is made only as accurate as it must be to tell whether it is below `allowed`.
  ByField estimate_error(Iterate &x, const LinearOperator &jacobian, NonlinearSolver &solver,
                         const ByField &allowed, Care care);
} // namespace Raspen::internal
