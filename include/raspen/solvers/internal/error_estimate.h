#pragma once

#include <raspen/solvers/internal/fields.h>
#include <raspen/solvers/internal/nonlinear_solver.h>

#include <optional>

namespace Raspen::internal
{
  /// The least size of the answer by which GMRES is tested, in units of what is allowed.
  constexpr double known_answer = 100;

  enum class Care
  {
    /// Some Krylov steps. What they cannot clear up counts as error, unless the system is small.
    quick,

    /// More of them and, if they do not show the error to be small, a factorisation.
    thorough
  };

  /// For each field, the largest entry of the Newton correction F'(u)^-1 (F(u) - b), which no
  /// scaling of the equations changes. It is infinite where the Jacobian is singular to round-off.
  /// The result is made only as accurate as it must be to tell whether it is below `allowed`.
  ByField estimate_error(Iterate &x, const LinearOperator &jacobian, NonlinearSolver &solver,
                         const ByField &allowed, Care care);

  /// Takes a Newton step by a factorisation, and returns the error that is left. Nothing if the
  /// Jacobian cannot be factored.
  std::optional<ByField> try_correction(Iterate &x, const LinearOperator &jacobian,
                                        const ByField &allowed);

  /// As estimate_error() at less cost: with no test of the preconditioner, and any Jacobian from
  /// near x. Nothing if the system is small, or if the residual is large enough to hide an error
  /// beyond `tolerable`. If `may_correct`, a correction that is a little too large is applied to x,
  /// and the result is the error that it leaves.
  std::optional<ByField> estimate_error_cheaply(Iterate &x, const LinearOperator &jacobian,
                                                NonlinearSolver &solver, const ByField &allowed,
                                                const ByField &tolerable, bool may_correct);
} // namespace Raspen::internal
