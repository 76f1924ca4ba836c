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

    /// The Jacobian of the last update, if it has a faster way to its products.
    virtual const LinearOperator *faster_jacobian() const { return nullptr; }

    /// The work since this was last called.
    virtual Work take_work() { return {}; }
  };

  /// Throws InputError if the Jacobian is not a matrix.
  const SparseMatrix &matrix_of(const LinearOperator &jacobian);

  using PreconditionerFactory = std::function<std::unique_ptr<Preconditioner>(NonlinearSystem &)>;

  /// Each reads its options from the call of `newton`.
  Registry<std::function<PreconditionerFactory(MethodCall &)>> &preconditioners();

  enum class MatrixSolver
  {
    direct,
    ic,
    amg
  };

  struct DropOption : Section
  {
    Entry<double> drop_tolerance{*this, "drop_tolerance", "1e-3", Types::real(Range::at_least(0)),
                                 "Incomplete Cholesky drops the entries of its factor below this."};
  };

  /// For those who keep one matrix through a solve.
  struct FixedMatrixOptions : DropOption
  {
    Entry<MatrixSolver> fixed_solver{
      *this, "fixed_solver", "direct",
      Types::choice<MatrixSolver>(
        {{"direct", MatrixSolver::direct}, {"ic", MatrixSolver::ic}, {"amg", MatrixSolver::amg}}),
      "How koko and frozen treat their fixed matrix: by its factors, by incomplete Cholesky or by "
      "AMG."};
  };

  /// The inverse of a system's matrix at u, or an approximation. The matrix must outlive it.
  std::shared_ptr<const LinearOperator> make_inverse(const SparseMatrix &matrix, MatrixSolver kind,
                                                     double drop_tolerance,
                                                     const NonlinearSystem &system,
                                                     const Vector &u);
} // namespace Raspen::internal
