#include <raspen/algebra/internal/dense.h>
#include <raspen/algebra/internal/front_elimination.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace Raspen::internal::Fronts
{
  namespace
  {
    /// Eliminates the first `width` of m unknowns, and updates the next `n_updated` rows and
    /// columns.
    template <unsigned width, bool is_symmetric>
    bool eliminate_block(double *matrix, const std::size_t stride, const std::size_t m,
                         const std::size_t n_updated, double *__restrict pivot_rows,
                         double *factors)
    {
      // B, by rows.
      for (unsigned p = 0; p < width; ++p)
        if constexpr (is_symmetric)
          copy(matrix + p * stride + width, m - width, pivot_rows + p * stride);
        else
          for (std::size_t j = width; j < m; ++j)
            pivot_rows[p * stride + j - width] = matrix[j * stride + p];

      std::array<std::array<double, width>, width> inverse;
      for (unsigned i = 0; i < width; ++i)
        for (unsigned j = 0; j < width; ++j)
          inverse[j][i] = is_symmetric && i < j ? matrix[i * stride + j] : matrix[j * stride + i];
      for (unsigned p = 0; p < width; ++p)
      {
        const double pivot = std::exchange(inverse[p][p], 1.);
        if (!(is_symmetric ? pivot > 0 : std::abs(pivot) > 0))
          return false;
        const double reciprocal = 1 / pivot;
        for (double &entry : inverse[p])
          entry *= reciprocal;
        for (unsigned j = 0; j < width; ++j)
          if (j != p)
          {
            const double factor = std::exchange(inverse[j][p], 0.);
            for (unsigned i = 0; i < width; ++i)
              inverse[j][i] -= factor * inverse[p][i];
          }
      }

      const std::size_t rest = m - width;
      double *const corner = matrix + width * stride + width;
      for (std::size_t i = 0; i < rest; i += n_lanes)
      {
        std::array<Lanes, width> panel{};
        for (unsigned q = 0; q < width; ++q)
        {
          const Lanes column = load(matrix + q * stride + width + i);
          for (unsigned p = 0; p < width; ++p)
            panel[p] -= inverse[p][q] * column;
        }
        for (unsigned p = 0; p < width; ++p)
          store(matrix + p * stride + width + i, panel[p]);
        const std::size_t end = is_symmetric    ? std::min(n_updated, i + n_lanes)
                                : i < n_updated ? rest
                                                : n_updated;
        for (std::size_t j = 0; j < end; ++j)
        {
          std::array<Lanes, 2> sums = {load(corner + j * stride + i), Lanes{}};
          for (unsigned p = 0; p < width; ++p)
            sums[width > 3 ? p % 2 : 0] += panel[p] * pivot_rows[p * stride + j];
          store(corner + j * stride + i, width > 3 ? sums[0] + sums[1] : sums[0]);
        }
      }

      for (unsigned p = 0; p < width; ++p, factors += m)
      {
        std::copy_n(inverse[p].begin(), width, factors);
        copy(matrix + p * stride + width, rest, factors + width);
      }
      for (unsigned p = 0; !is_symmetric && p < width; ++p, factors += rest)
        for (std::size_t i = 0; i < rest; i += n_lanes)
        {
          Lanes sum{};
          for (unsigned q = 0; q < width; ++q)
            sum -= inverse[q][p] * load(pivot_rows + q * stride + i);
          store(factors + i, sum);
        }
      return true;
    }

    template <bool is_symmetric>
    bool eliminate_pivots(double *matrix, const std::size_t m, const unsigned n_pivots,
                          double *factors)
    {
      // Beyond the first cache, the BLAS makes better use of each entry that it fetches.
      constexpr std::size_t least_for_blas = 160;
      constexpr std::size_t columns_at_once = 96;
      const std::size_t stride = stride_of(m);
      double *const pivot_rows = matrix + m * stride;
      for (unsigned first = 0; first < n_pivots;)
      {
        const unsigned whole_blocks = std::min(panel_width, (n_pivots - first) / widest * widest);
        const bool is_deferred = whole_blocks > widest && m - first >= least_for_blas;
        const unsigned panel = is_deferred ? whole_blocks : std::min(widest, n_pivots - first);
        double *const corner = matrix + first * (stride + 1);
        bool is_safe = true;
        for (unsigned k = 0; k < panel && is_safe; k += widest)
          with_width(panel - k, [&](const auto width) {
            is_safe = eliminate_block<width, is_symmetric>(
              corner + k * (stride + 1), stride, m - first - k,
              (is_deferred ? panel : m - first) - k - width,
              pivot_rows + (is_deferred ? k * (stride + 1) + width : 0), factors);
            factors += size_of_block(width, m - first - k, is_symmetric);
          });
        if (!is_safe)
          return false;

        const std::size_t step = is_symmetric ? columns_at_once : m;
        for (std::size_t j = panel; is_deferred && j < m - first; j += step)
          add_product(corner + j, pivot_rows + j, corner + j * (stride + 1), m - first - j,
                      std::min(step, m - first - j), panel, stride);
        first += panel;
      }
      return true;
    }
  } // namespace

  bool eliminate(double *matrix, const std::size_t m, const unsigned n_pivots,
                 const bool is_symmetric, double *factors)
  {
    return (is_symmetric ? eliminate_pivots<true> : eliminate_pivots<false>)(matrix, m, n_pivots,
                                                                             factors);
  }
} // namespace Raspen::internal::Fronts
