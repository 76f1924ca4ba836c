#include <raspen/algebra/internal/block_product.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/node_blocks.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <array>

namespace Raspen::internal
{
  namespace
  {
    /// A node's n rows, which follow each other, times x.
    template <unsigned n>
    void multiply(const double *values, const unsigned *columns, const std::size_t n_blocks,
                  const double *x, double *result)
    {
      using Lanes = NodeLanes<n>;
      std::array<typename Lanes::Doubles, n> sums{};
      for (std::size_t k = 0; k < n_blocks; ++k)
      {
        for (unsigned ahead = 0; ahead < n * n; ahead += 8)
          __builtin_prefetch(values + k * n * n + ahead + 768);
        const typename Lanes::Doubles at = Lanes::load(x + columns[k]);
        for (unsigned i = 0; i < n; ++i)
          sums[i] += Lanes::load(values + (i * n_blocks + k) * n) * at;
      }
      for (unsigned i = 0; i < n; ++i)
      {
        result[i] = sums[i][0];
        for (unsigned j = 1; j < n; ++j)
          result[i] += sums[i][j];
      }
    }
  } // namespace

  BlockProduct::BlockProduct(const SparsityPattern &pattern, const unsigned n_fields)
    : n_fields(n_fields)
  {
    const unsigned *const all = pattern.columns.data();
    for (unsigned first = 0; first < pattern.n_rows(); first += n_fields)
    {
      const unsigned *const begin = all + pattern.row_start[first];
      const unsigned *const end = all + pattern.row_start[first + 1];
      // A register may reach one beyond a block, but not beyond the vector.
      bool is_regular =
        end > begin && (end - begin) % n_fields == 0 && end[-1] + 1 < pattern.n_rows();
      for (unsigned row = first + 1; is_regular && row < first + n_fields; ++row)
        is_regular =
          std::equal(begin, end, all + pattern.row_start[row], all + pattern.row_start[row + 1]);
      for (const unsigned *block = begin; is_regular && block != end; block += n_fields)
        is_regular = block[n_fields - 1] == block[0] + n_fields - 1;
      for (const unsigned *block = begin; is_regular && block != end; block += n_fields)
        columns.push_back(*block);
      starts.push_back(columns.size());
    }
  }

  void BlockProduct::apply(const Vector &x, Vector &result) const
  {
    const Vector &all = matrix->halo() != nullptr ? matrix->halo()->read(x, ghosted) : x;
    const SparsityPattern &pattern = matrix->pattern();
    const double *const values = matrix->values();
    for_pieces(starts.size() - 1, [&](const std::size_t begin, const std::size_t end) {
      with_fields(n_fields, [&](const auto n) {
        for (std::size_t node = begin; node < end; ++node)
        {
          const std::size_t first = node * n_fields;
          if constexpr (n > 1)
            if (starts[node + 1] > starts[node])
            {
              multiply<n>(values + pattern.row_start[first], &columns[starts[node]],
                          starts[node + 1] - starts[node], all.data(), &result[first]);
              continue;
            }
          for (std::size_t row = first; row < first + n_fields; ++row)
          {
            double sum = 0;
            for (unsigned k = pattern.row_start[row];
                 k < pattern.row_start[row + 1] && pattern.columns[k] < all.size(); ++k)
              sum += values[k] * all[pattern.columns[k]];
            result[row] = sum;
          }
        }
      });
    });
  }
} // namespace Raspen::internal
