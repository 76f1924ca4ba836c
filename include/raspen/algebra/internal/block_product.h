#pragma once

#include <raspen/algebra/sparse_matrix.h>

namespace Raspen::internal
{
  /// A matrix's product, taken by the n x n blocks of its nodes. One column then serves a block.
  class BlockProduct : public LinearOperator
  {
  public:
    BlockProduct(const SparsityPattern &pattern, unsigned n_fields);

    void apply(const Vector &x, Vector &result) const override;

    /// One of that pattern.
    const SparseMatrix *matrix = nullptr;

  private:
    unsigned n_fields;
    /// By node, its blocks' first columns; none unless its rows are alike and have whole blocks.
    std::vector<unsigned> starts = {0};
    std::vector<unsigned> columns;
    mutable Vector ghosted;
  };
} // namespace Raspen::internal
