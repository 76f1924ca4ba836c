#pragma once

#include <raspen/algebra/sparse_matrix.h>

#include <memory>

namespace Raspen::internal
{
  /// One V-cycle of ML's smoothed aggregation. The unknowns of a node's fields follow each other.
  /// The coarse levels hold each field's constants, and the further `modes`.
  std::unique_ptr<LinearOperator> make_amg(const SparseMatrix &matrix, unsigned n_fields,
                                           const std::vector<Vector> &modes = {});

  /// Ifpack's incomplete Cholesky factorisation of each rank's diagonal block. Entries of the
  /// factor below the tolerance, relative to their column, are dropped.
  std::unique_ptr<LinearOperator> make_incomplete_cholesky(const SparseMatrix &matrix,
                                                           double drop_tolerance);
} // namespace Raspen::internal
