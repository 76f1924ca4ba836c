#pragma once

#include <raspen/algebra/sparse_matrix.h>

#include <memory>

namespace Raspen::internal
{
  /// One V-cycle of ML's smoothed aggregation. The unknowns of a node's fields follow each other.
  std::unique_ptr<LinearOperator> make_amg(const SparseMatrix &matrix, unsigned n_fields);
} // namespace Raspen::internal
