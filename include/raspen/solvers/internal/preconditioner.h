#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/preconditioner.h>

namespace Raspen::internal
{
  /// Throws InputError if the Jacobian is not a matrix.
  const SparseMatrix &matrix_of(const LinearOperator &jacobian);

  using PreconditionerFactory = std::function<std::unique_ptr<Preconditioner>(NonlinearSystem &)>;

  /// Each reads its options from the call of `newton`.
  Registry<std::function<PreconditionerFactory(MethodCall &)>> &preconditioners();

  std::unique_ptr<Preconditioner> direct_preconditioner(NonlinearSystem &system);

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
