#pragma once

#include <raspen/algebra/sparse_matrix.h>

#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// One of SuiteSparse's solvers, set up for the square part of one pattern.
  class Factorization
  {
  public:
    virtual ~Factorization() = default;

    /// False if this method cannot factor the matrix.
    virtual bool factor(const double *values) = 0;
    /// The same if a solve may have this relative error.
    virtual bool factor_within(const double *values, double /*tolerance*/)
    {
      return factor(values);
    }

    virtual void solve(const double *b, double *x) = 0;
  };

  /// Null unless the matrix is symmetric. Factoring fails unless it is positive definite too.
  std::unique_ptr<Factorization> make_cholesky(const SparseMatrix &matrix);

  /// For a Gram matrix P^T P, which is used up: columns of P that span all of it, in rising order.
  std::vector<unsigned> independent_columns(SparseMatrix &gram);

  std::unique_ptr<Factorization> make_lu(const SparsityPattern &pattern);

  /// Of its square part.
  bool is_symmetric_with_diagonal(const SparsityPattern &pattern);
} // namespace Raspen::internal
