#pragma once

#include <raspen/algebra/sparse_matrix.h>

namespace Raspen::internal
{
  bool has_eigensolver();

  /// The eigenvectors of A v = lambda B v with lambda below a threshold, which is of order 0.1, by
  /// Spectra's Lanczos method. Both matrices are symmetric, of one pattern and on one rank; A has a
  /// unit diagonal, and B is not larger than about A. Throws NumericalFailure.
  std::vector<Vector> lowest_eigenvectors(const SparseMatrix &a, const SparseMatrix &b,
                                          double threshold);
} // namespace Raspen::internal
