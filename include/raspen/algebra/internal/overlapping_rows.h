#pragma once

#include <raspen/algebra/sparse_matrix.h>

#include <map>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// A rank's rows of a distributed matrix and those of its ghosts, as a square matrix for ghosted
  /// vectors. All ranks call its functions.
  class OverlappingRows
  {
  public:
    explicit OverlappingRows(const SparseMatrix &distributed);

    /// Takes the entries of a matrix with the same pattern.
    void update(const SparseMatrix &distributed);

    const SparseMatrix &matrix() const { return *square; }

  private:
    /// By rank, the rows that it has as ghosts, and the place of each entry that comes from it.
    std::map<unsigned, std::vector<unsigned>> lent_rows;
    std::map<unsigned, std::vector<unsigned>> places;
    std::optional<SparseMatrix> square;
  };
} // namespace Raspen::internal
