#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/internal/method.h>

namespace Raspen::internal
{
  /// An approximate inverse of the Jacobian, for Newton's linear solver.
  class Preconditioner : public LinearOperator
  {
  public:
    /// Sets itself up for F'(u). Throws NumericalFailure on all ranks or on none.
    virtual void update(const Vector &u, const LinearOperator &jacobian,
                        const Progress &progress) = 0;

    /// Whether it is the inverse itself, so that no Krylov method is needed.
    virtual bool is_exact() const { return false; }

    /// What went wrong in the last update without stopping it; mostly empty.
    virtual std::string remark() const { return ""; }

    /// The work since this was last called.
    virtual Work take_work() { return {}; }
  };

  /// Throws InputError if the Jacobian is not a matrix.
  const SparseMatrix &as_matrix(const LinearOperator &jacobian);

  using PreconditionerFactory = std::function<std::unique_ptr<Preconditioner>(NonlinearSystem &)>;

  /// Each reads its options from the call of `newton`.
  Registry<std::function<PreconditionerFactory(MethodCall &)>> &preconditioners();
} // namespace Raspen::internal
