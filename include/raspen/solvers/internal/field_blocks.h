#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/internal/fields.h>

namespace Raspen::internal
{
  /// What one pass over a Jacobian tells of its fields. All ranks construct it.
  class FieldBlocks
  {
  public:
    FieldBlocks(const SparseMatrix &jacobian, const Communicator &ranks, const FieldLayout &layout);

    /// For each field, the size whose last digits are as large as the round-off that the other
    /// fields, of these sizes, pass on to it. A field that is zero by symmetry is just that.
    ByField inherited_sizes(const ByField &sizes) const;

    /// For each field, a lower bound of how firmly the level of any part of the mesh is held: by
    /// the weakest row, or by all rows together.
    ByField weakest_hold() const;

  private:
    /// At which the field would weigh as much, in some equation, as the fields of these sizes.
    double weighty_size(std::size_t field, ByField others) const;

    std::size_t n;
    /// By the fields of the row and of the column: the sum of the entries' absolute values.
    std::vector<double> absolute_sums;
    /// Of the diagonal blocks.
    ByField sums;
    ByField weakest_rows;
  };

  class MatrixFree;

  /// FieldBlocks::weakest_hold() from products. The diagonal stands for half a row's absolute sum.
  ByField weakest_hold(const MatrixFree &jacobian, const FieldLayout &layout);
} // namespace Raspen::internal
