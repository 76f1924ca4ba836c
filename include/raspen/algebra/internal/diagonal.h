#pragma once

#include <raspen/algebra/sparse_matrix.h>

namespace Raspen::internal
{
  /// Zero where the pattern has no entry.
  inline double diagonal_entry(const SparseMatrix &matrix, const unsigned row)
  {
    const unsigned k = matrix.pattern().find(row, row);
    return k != SparsityPattern::absent ? matrix.values()[k] : 0;
  }

  inline std::vector<unsigned> zeros_on_diagonal(const SparseMatrix &matrix)
  {
    std::vector<unsigned> rows;
    for (unsigned row = 0; row < matrix.pattern().n_rows(); ++row)
      if (diagonal_entry(matrix, row) == 0)
        rows.push_back(row);
    return rows;
  }
} // namespace Raspen::internal
