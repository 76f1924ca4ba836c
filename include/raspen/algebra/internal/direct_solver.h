#pragma once

#include <raspen/algebra/sparse_matrix.h>

#include <memory>

namespace Raspen::internal
{
  /// The inverse of the square part of matrices that share one pattern.
  class DirectSolver : public LinearOperator
  {
  public:
    /// Throws NumericalFailure if the matrix is singular or not finite.
    virtual void factor(const SparseMatrix &matrix) = 0;
  };

  /// Takes our multifrontal solver for small matrices that need no pivoting. Otherwise it takes
  /// CHOLMOD while they are symmetric and positive definite, and then KLU or, where the factors are
  /// dense enough for the BLAS, UMFPACK. A distributed matrix goes to MUMPS or, if it is small, to
  /// rank 0.
  std::unique_ptr<DirectSolver> make_direct_solver(const SparseMatrix &matrix);

  bool has_mumps();

  /// For a matrix with a halo, on any number of ranks. All of them call its functions. Throws
  /// InputError.
  std::unique_ptr<DirectSolver> make_mumps(const SparseMatrix &matrix);
} // namespace Raspen::internal
