#include <raspen/algebra/internal/direct_solver.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/sparse_matrix.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

namespace Raspen
{
  SparsityPattern::SparsityPattern(const std::vector<std::vector<unsigned>> &rows)
  {
    for (std::vector<unsigned> row : rows)
    {
      std::sort(row.begin(), row.end());
      columns.insert(columns.end(), row.begin(), std::unique(row.begin(), row.end()));
      row_start.push_back(columns.size());
    }
  }

  unsigned SparsityPattern::find(const unsigned row, const unsigned column) const
  {
    if (row >= n_rows())
      return absent;
    const auto end = columns.begin() + row_start[row + 1];
    const auto found = std::lower_bound(columns.begin() + row_start[row], end, column);
    return found != end && *found == column ? found - columns.begin() : absent;
  }

  SparseMatrix::SparseMatrix(std::shared_ptr<const SparsityPattern> pattern,
                             std::shared_ptr<const internal::Halo> halo)
    : sparsity(std::move(pattern)), ghosts(std::move(halo)), entries(sparsity->columns.size() + 1)
  {}

  SparseMatrix::SparseMatrix(SparsityPattern pattern)
    : SparseMatrix(std::make_shared<const SparsityPattern>(std::move(pattern)))
  {}

  SparseMatrix::SparseMatrix(SparseMatrix &&) noexcept = default;
  SparseMatrix::~SparseMatrix() = default;

  SparseMatrix SparseMatrix::copy() const
  {
    SparseMatrix result(sparsity, ghosts);
    result.entries = entries;
    return result;
  }

  double *SparseMatrix::edit_values()
  {
    factors_are_current = false;
    return entries.data();
  }

  void SparseMatrix::set_zero()
  {
    internal::for_pieces(entries.size(),
                         [to = edit_values()](const std::size_t begin, const std::size_t end) {
                           std::fill(to + begin, to + end, 0.);
                         });
  }

  void SparseMatrix::add(const unsigned row, const unsigned column, const double value)
  {
    const unsigned position = sparsity->find(row, column);
    if (position == SparsityPattern::absent)
      throw std::out_of_range("the sparsity pattern has no entry (" + std::to_string(row) + ", " +
                              std::to_string(column) + ")");
    edit_values()[position] += value;
  }

  template <typename Term>
  void SparseMatrix::sum_rows(const Vector &x, Vector &result, const Term &term) const
  {
    const Vector &all = ghosts ? ghosts->read(x, ghosted) : x;
    const unsigned n_columns = all.size();
    const unsigned *const start = sparsity->row_start.data();
    const unsigned *const columns = sparsity->columns.data();
    const auto multiply = [&](const auto is_read) {
      internal::for_pieces(sparsity->n_rows(),
                           [=, values = entries.data(), from = all.data(),
                            to = result.data()](const std::size_t begin, const std::size_t end) {
                             for (std::size_t row = begin; row < end; ++row)
                             {
                               __builtin_prefetch(values + start[row] + 512);
                               double sum = 0;
                               for (std::size_t k = start[row], last = start[row + 1];
                                    k < last && is_read(columns[k]); ++k)
                                 sum += term(values[k] * from[columns[k]]);
                               to[row] = sum;
                             }
                           });
    };
    if (ghosts)
      multiply([](unsigned) { return true; });
    else
      multiply([n_columns](const unsigned column) { return column < n_columns; });
  }

  void SparseMatrix::apply(const Vector &x, Vector &result) const
  {
    sum_rows(x, result, [](const double product) { return product; });
  }

  void SparseMatrix::apply_absolute(const Vector &x, Vector &result) const
  {
    sum_rows(x, result, [](const double product) { return std::abs(product); });
  }

  const LinearOperator &SparseMatrix::inverse() const
  {
    if (!factors)
      factors = internal::make_direct_solver(*this);
    if (!factors_are_current)
      factors->factor(*this);
    factors_are_current = true;
    return *factors;
  }
} // namespace Raspen
