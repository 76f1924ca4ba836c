#include <raspen/algebra/internal/amg.h>
#include <raspen/algebra/internal/epetra_matrix.h>
#include <raspen/algebra/internal/library_locks.h>
#include <raspen/base/errors.h>

#include <EpetraExt_MatrixMatrix.h>
#include <Epetra_FECrsMatrix.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    std::vector<int> row_lengths(const SparsityPattern &pattern)
    {
      std::vector<int> lengths(pattern.n_rows() + 1);
      for (unsigned row = 0; row < pattern.n_rows(); ++row)
        lengths[row] = static_cast<int>(pattern.row_start[row + 1] - pattern.row_start[row]);
      return lengths;
    }

    /// Rows may belong to other ranks.
    void insert(Epetra_FECrsMatrix &matrix, const GlobalIndex row, const GlobalIndex column,
                const double value)
    {
      const int place = static_cast<int>(column);
      matrix.InsertGlobalValues(static_cast<int>(row), 1, &value, &place);
    }

    /// Empty rows become those of the identity.
    SparseMatrix from_epetra(const Epetra_CrsMatrix &matrix, const Communicator &ranks)
    {
      const int *const indices = matrix.ColMap().MyGlobalElements();
      const int n = matrix.NumMyRows();
      const auto halo = std::make_shared<const Halo>(
        ranks, n, std::vector<GlobalIndex>(indices, indices + matrix.NumMyCols()));
      std::vector<std::vector<unsigned>> columns(n);
      for (int row = 0; row < n; ++row)
      {
        int length = 0;
        int *own = nullptr;
        matrix.Graph().ExtractMyRowView(row, length, own);
        for (int k = 0; k < length; ++k)
          columns[row].push_back(halo->position(indices[own[k]]));
        if (length == 0)
          columns[row].push_back(row);
      }
      SparseMatrix result(std::make_shared<const SparsityPattern>(columns), halo);
      for (int row = 0; row < n; ++row)
        for (std::size_t k = 0; k < columns[row].size(); ++k)
          result.add(row, columns[row][k], matrix.NumMyEntries(row) > 0 ? matrix[row][k] : 1);
      return result;
    }
  } // namespace

  EpetraMatrix::EpetraMatrix(const SparseMatrix &matrix)
    : ranks(ranks_of(matrix).mpi()),
      rows(-1, static_cast<int>(matrix.pattern().n_rows()), 0, ranks),
      copy(Copy, rows, row_lengths(matrix.pattern()).data(), true)
  {
    const SparsityPattern &pattern = matrix.pattern();
    const Halo *const halo = matrix.halo();
    const double *const values = matrix.values();
    if (ranks_of(matrix).any(!std::all_of(values, values + pattern.columns.size(),
                                          [](double v) { return std::isfinite(v); })))
      throw NumericalFailure("the Jacobian is not finite (NaN or infinity)");

    std::vector<int> columns;
    for (unsigned row = 0; row < pattern.n_rows(); ++row)
    {
      columns.clear();
      for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
        if (const unsigned column = pattern.columns[k]; halo != nullptr)
          columns.push_back(static_cast<int>(halo->index(column)));
        else if (column < pattern.n_rows())
          columns.push_back(static_cast<int>(column));
      copy.InsertGlobalValues(rows.GID(static_cast<int>(row)), static_cast<int>(columns.size()),
                              values + pattern.row_start[row], columns.data());
    }
    copy.FillComplete();
  }

  SparseMatrix triple_product(const std::vector<BasisValue> &restriction,
                              const SparseMatrix &matrix,
                              const std::vector<BasisValue> &prolongation,
                              const std::size_t n_coarse)
  {
    const auto lock = use_trilinos();
    const EpetraMatrix fine(matrix);
    const Epetra_Map coarse(-1, static_cast<int>(n_coarse), 0, fine.ranks);
    // EpetraExt 13 crashes in a product with a transpose on one rank, so R^T is filled as such.
    constexpr int corners = 8;
    constexpr int neighbours = 27;
    Epetra_FECrsMatrix left(Copy, coarse, neighbours);
    Epetra_FECrsMatrix right(Copy, fine.rows, corners);
    for (const auto &[unknown, function, value] : restriction)
      insert(left, function, unknown, value);
    for (const auto &[unknown, function, value] : prolongation)
      insert(right, unknown, function, value);
    left.GlobalAssemble(fine.rows, coarse);
    right.GlobalAssemble(coarse, fine.rows);

    Epetra_CrsMatrix half(Copy, fine.rows, 0);
    Epetra_CrsMatrix product(Copy, coarse, 0);
    constexpr bool keeps_zeros = true;
    const bool is_done =
      EpetraExt::MatrixMatrix::Multiply(fine.copy, false, right, false, half, true, keeps_zeros) ==
        0 &&
      EpetraExt::MatrixMatrix::Multiply(left, false, half, false, product, true, keeps_zeros) == 0;
    if (ranks_of(matrix).any(!is_done))
      throw Error("Trilinos could not multiply the matrices of two levels");
    return from_epetra(product, ranks_of(matrix));
  }
} // namespace Raspen::internal
