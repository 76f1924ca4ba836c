#include <raspen/algebra/internal/dense.h>
#include <raspen/algebra/internal/gauss_seidel.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/base/errors.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    [[gnu::always_inline]] inline double row_product(const double *values, const unsigned *columns,
                                                     const std::size_t begin, const std::size_t end,
                                                     const double *x)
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

    /// The same for a node's n rows, if they lie `length` apart and consist of whole blocks in the
    /// same places. One row's columns then serve for all, and a block's are neighbours.
    template <unsigned n>
    std::array<double, n> block_product(const double *values, const unsigned *columns,
                                        const std::size_t begin, const std::size_t end,
                                        const std::size_t length, const double *x)
    {
      std::array<std::array<double, n>, n> sums{};
      for (std::size_t k = begin; k < end; k += n)
      {
        const double *const at = x + columns[k];
        __builtin_prefetch(values + 4 * n * length + begin + (k - begin) * n);
        __builtin_prefetch(values + 4 * n * length + begin + (k - begin) * n + 8);
        for (unsigned i = 0; i < n; ++i)
          for (unsigned j = 0; j < n; ++j)
            sums[i][j] += values[k + i * length + j] * at[j];
      }
      std::array<double, n> result{};
      for (unsigned i = 0; i < n; ++i)
        result[i] = std::accumulate(sums[i].begin(), sums[i].end(), 0.);
      return result;
    }

    /// Calls `work` with the number of fields as a constant, or with 0 for many.
    template <unsigned n = 4, typename Work>
    void with_fields(const unsigned n_fields, const Work &work)
    {
      if constexpr (n > 0)
        if (n_fields != n)
          return with_fields<n - 1>(n_fields, work);
      work(std::integral_constant<unsigned, n>());
    }
  } // namespace

  GaussSeidel::GaussSeidel(const SparsityPattern &pattern, const unsigned n_fields)
    : n_fields(n_fields), block_begin(pattern.n_rows()), block_end(pattern.n_rows()),
      is_regular(pattern.n_rows() / n_fields, n_fields > 1)
  {
    for (unsigned row = 0; row < pattern.n_rows(); ++row)
    {
      const unsigned first = row - row % n_fields;
      const auto begin = pattern.columns.begin() + pattern.row_start[row];
      const auto end = pattern.columns.begin() + pattern.row_start[row + 1];
      block_begin[row] = std::lower_bound(begin, end, first) - pattern.columns.begin();
      block_end[row] = std::lower_bound(begin, end, first + n_fields) - pattern.columns.begin();
      if (n_fields == 1)
        continue;
      bool is_like_first =
        (end - begin) % n_fields == 0 &&
        std::equal(begin, end, pattern.columns.begin() + pattern.row_start[first],
                   pattern.columns.begin() + pattern.row_start[first + 1]);
      for (auto block = begin; row == first && is_like_first && block != end; block += n_fields)
        is_like_first = block[0] % n_fields == 0 && block[n_fields - 1] == block[0] + n_fields - 1;
      is_regular[row / n_fields] = is_regular[row / n_fields] && is_like_first;
    }
  }

  void GaussSeidel::use(const SparseMatrix &given, const Communicator &ranks)
  {
    matrix = &given;
    const SparsityPattern &pattern = given.pattern();
    const std::size_t n = n_fields;
    inverse_blocks.assign(pattern.n_rows() * n, 0.);
    bool can_invert = true;
    for (std::size_t first = 0; first < pattern.n_rows(); first += n)
    {
      for (std::size_t row = first; row < first + n; ++row)
        for (unsigned k = block_begin[row]; k < block_end[row]; ++k)
          inverse_blocks[row * n + (n > 1 ? pattern.columns[k] - first : 0)] = given.values()[k];
      double *const block = &inverse_blocks[first * n];
      *block = n == 1 ? 1 / *block : *block;
      can_invert &= n == 1 ? std::isfinite(*block) : invert_block(block, n_fields);
    }
    if (ranks.any(!can_invert))
      throw NumericalFailure("a diagonal block of the Jacobian is singular or not finite");
  }

  template <unsigned fixed_n>
  void GaussSeidel::multiply(const std::size_t node, const unsigned *begins, const unsigned *ends,
                             const double *x, double *result) const
  {
    const std::size_t n = fixed_n > 0 ? fixed_n : n_fields;
    const std::size_t first = node * n;
    const SparsityPattern &pattern = matrix->pattern();
    if constexpr (fixed_n > 1)
      if (is_regular[node])
      {
        const std::array sums = block_product<fixed_n>(
          matrix->values(), pattern.columns.data(), begins[first], ends[first],
          pattern.row_start[first + 1] - pattern.row_start[first], x);
        std::copy(sums.begin(), sums.end(), result);
        return;
      }
    for (std::size_t i = 0; i < n; ++i)
      result[i] = row_product(matrix->values(), pattern.columns.data(), begins[first + i],
                              ends[first + i], x);
  }

  void GaussSeidel::sweep(const Sweep kind, const Vector &b, Vector &own) const
  {
    const bool has_ghosts = kind != Sweep::first && matrix->halo() != nullptr &&
                            &matrix->halo()->read(own, ghosted) != &own;
    double *const x = has_ghosts ? ghosted.data() : own.data();
    const unsigned *const starts = matrix->pattern().row_start.data();
    with_fields(n_fields, [&](const auto fixed_n) {
      const std::size_t n = fixed_n > 0 ? fixed_n : n_fields;
      const std::size_t n_nodes = is_regular.size();
      std::array<double, 4> few{};
      std::vector<double> many(n);
      double *const product = fixed_n > 0 ? few.data() : many.data();
      for (std::size_t k = 0; k < n_nodes; ++k)
      {
        const std::size_t node = kind == Sweep::backward ? n_nodes - 1 - k : k;
        multiply<fixed_n>(node, starts, kind == Sweep::first ? block_begin.data() : starts + 1, x,
                          product);
        for (std::size_t row = node * n; row < node * n + n; ++row)
        {
          double value = kind == Sweep::first ? 0 : x[row];
          for (std::size_t j = 0; j < n; ++j)
            value += inverse_blocks[row * n + j] * (b[node * n + j] - product[j]);
          x[row] = value;
        }
      }
    });
    if (has_ghosts)
      std::copy_n(x, own.size(), own.begin());
  }

  void GaussSeidel::multiply_all(const unsigned *begins, const Vector &x, Vector &result) const
  {
    const Vector &all = matrix->halo() != nullptr ? matrix->halo()->read(x, ghosted) : x;
    for_pieces(is_regular.size(), [&](const std::size_t begin, const std::size_t end) {
      with_fields(n_fields, [&](const auto fixed_n) {
        for (std::size_t node = begin; node < end; ++node)
          multiply<fixed_n>(node, begins, matrix->pattern().row_start.data() + 1, all.data(),
                            &result[node * n_fields]);
      });
    });
  }

  void GaussSeidel::apply(const Vector &x, Vector &result) const
  {
    multiply_all(matrix->pattern().row_start.data(), x, result);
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
      apply(x, residual);
      return residual.assign(1, b, -1, residual);
    }
    // One sweep leaves only what it did not read, so the two together pass over the matrix once.
    multiply_all(block_end.data(), x, residual);
    residual.scale(-1);
  }

  void GaussSeidel::smooth_back(const Vector &b, const unsigned sweeps, Vector &x) const
  {
    for (unsigned k = 0; k < sweeps; ++k)
      sweep(Sweep::backward, b, x);
  }
} // namespace Raspen::internal
