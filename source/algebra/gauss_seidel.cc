#include <raspen/algebra/internal/dense.h>
#include <raspen/algebra/internal/gauss_seidel.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/base/errors.h>
#include <raspen/base/internal/threads.h>

#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    double row_product(const double *values, const unsigned *columns, const std::size_t begin,
                       const std::size_t end, const double *x)
    {
      // Two sums, so that a long row does not wait for each addition.
      double even = 0;
      double odd = 0;
      std::size_t k = begin;
      for (; k + 1 < end; k += 2)
      {
        even += values[k] * x[columns[k]];
        odd += values[k + 1] * x[columns[k + 1]];
      }
      return k < end ? even + odd + values[k] * x[columns[k]] : even + odd;
    }
  } // namespace

  GaussSeidel::GaussSeidel(const SparseMatrix &matrix, const unsigned n_fields,
                           const Communicator &ranks)
    : matrix(matrix), n_fields(n_fields),
      inverse_blocks(std::size_t(matrix.pattern().n_rows()) * n_fields, 0.),
      block_begin(matrix.pattern().n_rows()), block_end(block_begin.size())
  {
    const SparsityPattern &pattern = matrix.pattern();
    bool is_regular = true;
    for (unsigned first = 0; first < pattern.n_rows(); first += n_fields)
    {
      for (unsigned row = first; row < first + n_fields; ++row)
      {
        const unsigned end = pattern.row_start[row + 1];
        unsigned k = pattern.row_start[row];
        while (k < end && pattern.columns[k] < first)
          ++k;
        for (block_begin[row] = k; k < end && pattern.columns[k] < first + n_fields; ++k)
          inverse_blocks[std::size_t(row) * n_fields + pattern.columns[k] - first] =
            matrix.values()[k];
        block_end[row] = k;
      }
      double *const block = &inverse_blocks[std::size_t(first) * n_fields];
      is_regular &=
        n_fields == 1 ? std::isfinite(*block = 1 / *block) : invert_block(block, n_fields);
    }
    if (ranks.any(!is_regular))
      throw NumericalFailure("a diagonal block of the Jacobian is singular or not finite");
  }

  template <unsigned fixed_n>
  void GaussSeidel::sweep_with(const Sweep kind, const double *b, double *x) const
  {
    const std::size_t n = fixed_n > 0 ? fixed_n : n_fields;
    const SparsityPattern &pattern = matrix.pattern();
    const std::size_t n_nodes = pattern.n_rows() / n;
    const unsigned *const ends =
      kind == Sweep::first ? block_begin.data() : pattern.row_start.data() + 1;
    std::vector<double> residual(n);
    for (std::size_t k = 0; k < n_nodes; ++k)
    {
      const std::size_t first = n * (kind == Sweep::backward ? n_nodes - 1 - k : k);
      for (std::size_t i = 0; i < n; ++i)
        residual[i] = b[first + i] - row_product(matrix.values(), pattern.columns.data(),
                                                 pattern.row_start[first + i], ends[first + i], x);
      for (std::size_t i = 0; i < n; ++i)
      {
        double value = kind == Sweep::first ? 0 : x[first + i];
        for (std::size_t j = 0; j < n; ++j)
          value += inverse_blocks[(first + i) * n + j] * residual[j];
        x[first + i] = value;
      }
    }
  }

  void GaussSeidel::sweep(const Sweep kind, const Vector &b, Vector &x) const
  {
    const bool has_ghosts =
      kind != Sweep::first && matrix.halo() != nullptr && &matrix.halo()->read(x, ghosted) != &x;
    double *const values = has_ghosts ? ghosted.data() : x.data();
    if (n_fields == 1)
      sweep_with<1>(kind, b.data(), values);
    else
      sweep_with<0>(kind, b.data(), values);
    if (has_ghosts)
      std::copy_n(values, x.size(), x.begin());
  }

  void GaussSeidel::smooth_from_zero(const Vector &b, const unsigned sweeps, Vector &x,
                                     Vector &residual) const
  {
    x.resize_like(b);
    residual.resize_like(b);
    for (unsigned k = 0; k < sweeps; ++k)
      sweep(k == 0 ? Sweep::first : Sweep::forward, b, x);
    if (sweeps > 1)
    {
      matrix.apply(x, residual);
      return residual.assign(1, b, -1, residual);
    }

    // One sweep leaves only what it did not read, so the two together pass over the matrix once.
    const Vector &all = matrix.halo() != nullptr ? matrix.halo()->read(x, ghosted) : x;
    const SparsityPattern &pattern = matrix.pattern();
    for_pieces(x.size(), [&](const std::size_t begin, const std::size_t end) {
      for (std::size_t row = begin; row < end; ++row)
        residual[row] = -row_product(matrix.values(), pattern.columns.data(), block_end[row],
                                     pattern.row_start[row + 1], all.data());
    });
  }

  void GaussSeidel::smooth_back(const Vector &b, const unsigned sweeps, Vector &x) const
  {
    for (unsigned k = 0; k < sweeps; ++k)
      sweep(Sweep::backward, b, x);
  }
} // namespace Raspen::internal
