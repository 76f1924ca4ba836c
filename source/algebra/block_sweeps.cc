#include <raspen/algebra/internal/dense.h>
#include <raspen/algebra/internal/node_blocks.h>
#include <raspen/algebra/internal/sweeps.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// Blocks on one side of the diagonal, in compressed rows of nodes.
    struct Triangle
    {
      std::vector<unsigned> starts = {0};
      /// The first of each block's.
      std::vector<unsigned> columns;
      /// By block, column and row.
      std::vector<float> values;
    };

    /// With 0 for `fixed_n`, the number of fields is any.
    template <unsigned fixed_n>
    class BlockSweeps : public Sweeps
    {
      /// For a node's fields, or for a block.
      template <unsigned size>
      using Room = std::conditional_t<(fixed_n > 0), std::array<double, size>, std::vector<double>>;

    public:
      BlockSweeps(const SparsityPattern &pattern, const unsigned n_fields)
        : n_fields(n_fields), n_nodes(pattern.n_rows() / n_fields), scales(pattern.n_rows()),
          inverses(std::size_t(pattern.n_rows()) * n_fields + 1)
      {
        const unsigned *const columns = pattern.columns.data();
        std::vector<unsigned> firsts;
        for (unsigned first = 0; first < pattern.n_rows(); first += n())
        {
          firsts = {first};
          for (unsigned row = first; row < first + n(); ++row)
          {
            const unsigned *const begin = columns + pattern.row_start[row];
            const unsigned *const end = columns + pattern.row_start[row + 1];
            if (row == first ||
                !std::equal(begin, end, columns + pattern.row_start[row - 1], begin))
              for (const unsigned *column = begin; column != end && *column < pattern.n_rows();
                   ++column)
                if (*column - firsts.back() >= n())
                  firsts.push_back(*column - *column % n());
          }
          std::sort(firsts.begin(), firsts.end());
          firsts.erase(std::unique(firsts.begin(), firsts.end()), firsts.end());
          for (const unsigned column : firsts)
            (column < first ? lower : upper).columns.push_back(column);
          for (Triangle *const side : {&lower, &upper})
            side->starts.push_back(side->columns.size());
        }
        for (Triangle *const side : {&lower, &upper})
          side->values.resize(side->columns.size() * n() * n() + 1);
      }

      bool take(const SparseMatrix &matrix) override
      {
        std::vector<char> is_sound(n_pieces(n_nodes), 1);
        for_pieces(n_nodes, [&](const std::size_t begin, const std::size_t end) {
          std::vector<double> entries;
          for (std::size_t node = begin; node < end; ++node)
            if (!take_node(matrix, node, entries))
              is_sound[begin / piece_length] = 0;
        });
        return std::count(is_sound.begin(), is_sound.end(), 0) == 0;
      }

      void forward_from_zero(const double *b, double *x) const override
      {
        auto sums = room<fixed_n>(n());
        for (std::size_t node = 0; node < n_nodes; ++node)
        {
          add<1>(lower, node, x, sums);
          solve(node, b, sums, x);
        }
      }

      void forward(const double *b, double *x) const override
      {
        auto sums = room<fixed_n>(n());
        for (std::size_t node = 0; node < n_nodes; ++node)
        {
          add<1>(upper, node, x, sums);
          add<1>(lower, node, x, sums);
          solve(node, b, sums, x);
        }
      }

      void backward(const double *b, double *x) const override
      {
        auto sums = room<fixed_n>(n());
        for (std::size_t node = n_nodes; node-- > 0;)
        {
          add<-1>(lower, node, x, sums);
          add<-1>(upper, node, x, sums);
          solve(node, b, sums, x);
        }
      }

      void upper_residual(const double *x, double *result) const override
      {
        for_pieces(n_nodes, [&](const std::size_t begin, const std::size_t end) {
          auto sums = room<fixed_n>(n());
          for (std::size_t node = begin; node < end; ++node)
          {
            add<1>(upper, node, x, sums);
            for (std::size_t i = 0; i < n(); ++i)
              result[node * n() + i] = -scales[node * n() + i] * std::exchange(sums[i], 0.);
          }
        });
      }

    private:
      std::size_t n() const { return fixed_n > 0 ? fixed_n : n_fields; }

      template <unsigned size>
      static Room<size> room([[maybe_unused]] const std::size_t length)
      {
        if constexpr (fixed_n > 0)
          return {};
        else
          return std::vector<double>(length);
      }

      /// Adds a node's blocks times x. Going in the sweep's direction, the value that was found
      /// last is needed last.
      template <int direction>
      [[gnu::always_inline]] void add(const Triangle &side, const std::size_t node, const double *x,
                                      Room<fixed_n> &sums) const
      {
        const std::ptrdiff_t count = side.starts[node + 1] - side.starts[node];
        const std::ptrdiff_t first =
          direction > 0 ? side.starts[node] : side.starts[node] + count - 1;
        const unsigned *column = side.columns.data() + first;
        const float *block = side.values.data() + first * n() * n();
        const std::ptrdiff_t step = direction * static_cast<std::ptrdiff_t>(n() * n());
        if constexpr (fixed_n > 1)
        {
          using Lanes = NodeLanes<fixed_n>;
          std::array<typename Lanes::Doubles, fixed_n> parts{};
          for (std::ptrdiff_t k = 0; k < count; ++k, column += direction, block += step)
          {
            __builtin_prefetch(block + direction * 768);
            for (unsigned j = 0; j < fixed_n; ++j)
              parts[j] += Lanes::load(block + j * fixed_n) * x[*column + j];
          }
          for (unsigned j = 1; j < fixed_n; ++j)
            parts[0] += parts[j];
          for (unsigned i = 0; i < fixed_n; ++i)
            sums[i] += parts[0][i];
        }
        else
          for (std::ptrdiff_t k = 0; k < count; ++k, column += direction, block += step)
            for (std::size_t j = 0; j < n(); ++j)
              for (std::size_t i = 0; i < n(); ++i)
                sums[i] += block[j * n() + i] * x[*column + j];
      }

      /// Sets a node's values, and clears the sums.
      [[gnu::always_inline]] void solve(const std::size_t node, const double *b,
                                        Room<fixed_n> &sums, double *x) const
      {
        const std::size_t first = node * n();
        for (std::size_t i = 0; i < n(); ++i)
          sums[i] = b[first + i] - scales[first + i] * sums[i];
        for (std::size_t i = 0; i < n(); ++i)
        {
          double value = 0;
          for (std::size_t j = 0; j < n(); ++j)
            value += inverses[(first + i) * n() + j] * sums[j];
          x[first + i] = value;
        }
        std::fill(sums.begin(), sums.end(), 0.);
      }

      /// A node's rows with all entries of their blocks, one row after the other.
      const double *whole_rows(const SparseMatrix &matrix, const std::size_t node,
                               std::vector<double> &entries) const
      {
        const SparsityPattern &pattern = matrix.pattern();
        const std::size_t first = node * n();
        const std::size_t n_lower = lower.starts[node + 1] - lower.starts[node];
        const std::size_t length = (n_lower + upper.starts[node + 1] - upper.starts[node]) * n();
        bool is_whole = true;
        for (std::size_t row = first; row < first + n(); ++row)
          is_whole = is_whole && pattern.row_start[row + 1] - pattern.row_start[row] == length &&
                     pattern.columns[pattern.row_start[row + 1] - 1] < pattern.n_rows();
        if (is_whole)
          return matrix.values() + pattern.row_start[first];

        entries.assign(length * n(), 0.);
        const auto column_of = [&](const std::size_t block) {
          return block < n_lower ? lower.columns[lower.starts[node] + block]
                                 : upper.columns[upper.starts[node] + block - n_lower];
        };
        for (std::size_t i = 0; i < n(); ++i)
          for (std::size_t k = pattern.row_start[first + i], block = 0;
               k < pattern.row_start[first + i + 1] && pattern.columns[k] < pattern.n_rows(); ++k)
          {
            while (pattern.columns[k] >= column_of(block) + n())
              ++block;
            entries[i * length + block * n() + pattern.columns[k] - column_of(block)] =
              matrix.values()[k];
          }
        return entries.data();
      }

      bool take_node(const SparseMatrix &matrix, const std::size_t node,
                     std::vector<double> &entries)
      {
        const double *const rows = whole_rows(matrix, node, entries);
        const std::size_t n_lower = lower.starts[node + 1] - lower.starts[node];
        const std::size_t n_blocks = n_lower + upper.starts[node + 1] - upper.starts[node];
        float *const below = &lower.values[lower.starts[node] * n() * n()];
        float *const above = &upper.values[upper.starts[node] * n() * n()];
        double *const inverse = &inverses[node * n() * n()];
        double zero_if_finite = 0;
        auto lost = room<fixed_n>(n());
        for (std::size_t i = 0; i < n(); ++i)
        {
          const double *const row = rows + i * n_blocks * n();
          double &scale = scales[node * n() + i] = 0;
          for (std::size_t j = 0; j < n(); ++j)
            scale = std::max(scale, std::abs(inverse[i * n() + j] = row[n_lower * n() + j]));
          const double reciprocal = 1 / scale;
          const auto round = [&](const double *from, const std::size_t count, float *to) {
            for (std::size_t block = 0; block < count; ++block)
              for (std::size_t j = 0; j < n(); ++j)
              {
                const double exact = from[block * n() + j] * reciprocal;
                lost[j] += exact - (to[(block * n() + j) * n() + i] = static_cast<float>(exact));
              }
          };
          round(row, n_lower, below);
          round(row + (n_lower + 1) * n(), n_blocks - n_lower - 1, above + n() * n());
          for (std::size_t j = 0; j < n(); ++j)
            zero_if_finite +=
              0 * (scale + (above[j * n() + i] = static_cast<float>(std::exchange(lost[j], 0.))));
        }
        return zero_if_finite == 0 && invert_block(inverse, n());
      }

      unsigned n_fields;
      std::size_t n_nodes;
      /// By row.
      std::vector<double> scales;
      std::vector<double> inverses;
      Triangle lower;
      /// Each row starts on the diagonal.
      Triangle upper;
    };
  } // namespace

  std::unique_ptr<Sweeps> make_block_sweeps(const SparsityPattern &pattern, const unsigned n_fields)
  {
    return with_fields(n_fields, [&](const auto fixed_n) -> std::unique_ptr<Sweeps> {
      return std::make_unique<BlockSweeps<fixed_n>>(pattern, n_fields);
    });
  }
} // namespace Raspen::internal
