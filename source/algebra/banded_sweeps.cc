#include <raspen/algebra/internal/sweeps.h>
#include <raspen/base/internal/lanes.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <cstring>

namespace Raspen::internal
{
  namespace
  {
    /// The rows of a slice fill a line of the cache with each diagonal. They may read each other
    /// only as next neighbours.
    constexpr int slice_rows = 16;
    constexpr std::size_t most_diagonals = 27;

    using Slice = std::array<double, slice_rows>;

    using Registers = std::array<Lanes, slice_rows / n_lanes>;

    /// Those of a slice. Near an end of the matrix, what lies beyond that reads as zero.
    template <bool is_at_end>
    struct Rows
    {
      bool has(const std::ptrdiff_t i) const
      {
        return !is_at_end || (first + i >= 0 && first + i < n_rows);
      }

      Registers load(const double *v, const int offset = 0) const
      {
        Registers values;
        for (unsigned k = 0; k < values.size(); ++k)
          if constexpr (is_at_end)
            for (unsigned lane = 0; lane < n_lanes; ++lane)
            {
              const std::ptrdiff_t i = offset + static_cast<int>(k * n_lanes + lane);
              values[k][lane] = has(i) ? v[first + i] : 0;
            }
          else
            values[k] = load_lanes(v + first + offset + k * n_lanes);
        return values;
      }

      std::ptrdiff_t first;
      std::ptrdiff_t n_rows;
    };

    /// Some diagonals, by slice, diagonal and row.
    struct Band
    {
      float *of(const std::size_t slice) { return &values[slice * offsets.size() * slice_rows]; }
      const float *of(const std::size_t slice) const
      {
        return &values[slice * offsets.size() * slice_rows];
      }

      /// Column minus row, rising.
      std::vector<int> offsets;
      std::vector<float> values;
    };

    class BandedSweeps : public Sweeps
    {
    public:
      /// The offsets include -1, 0 and 1.
      BandedSweeps(const unsigned n_rows, const std::vector<int> &offsets)
        : n_rows(n_rows), n_slices((n_rows + slice_rows - 1) / slice_rows), offsets(offsets),
          diagonal(n_slices * slice_rows, 1.)
      {
        for (const int offset : offsets)
          (offset < 0 ? lower : upper).offsets.push_back(offset);
        for (Band *const band : {&lower, &upper})
          band->values.resize(n_slices * slice_rows * band->offsets.size());
      }

      bool take(const SparseMatrix &matrix) override
      {
        std::vector<char> is_sound(n_pieces(n_slices), 1);
        for_pieces(n_slices, [&](const std::size_t begin, const std::size_t end) {
          for (std::size_t slice = begin; slice < end; ++slice)
            if (!take_slice(matrix, slice))
              is_sound[begin / piece_length] = 0;
        });
        return std::count(is_sound.begin(), is_sound.end(), 0) == 0;
      }

      void forward_from_zero(const double *b, double *x) const override { go_forward<false>(b, x); }
      void forward(const double *b, double *x) const override { go_forward<true>(b, x); }

      void backward(const double *b, double *x) const override
      {
        double last = 0;
        for (std::size_t slice = n_slices; slice-- > 0;)
          at(slice, [&](const auto rows) {
            Registers t = scaled(rows, b);
            subtract<-1>(lower, rows, -1, x, t);
            subtract<-1>(upper, rows, 1, x, t);
            recur<-1>(rows, t, upper.of(slice) + slice_rows, last, x);
          });
      }

      void upper_residual(const double *x, double *result) const override
      {
        for_pieces(n_slices, [&](const std::size_t begin, const std::size_t end) {
          for (std::size_t slice = begin; slice < end; ++slice)
            at(slice, [&](const auto rows) {
              Registers t{};
              subtract<1>(upper, rows, -1, x, t);
              const Registers pivots = Rows<false>{rows.first, n_rows}.load(diagonal.data());
              for (unsigned k = 0; k < t.size(); ++k)
                t[k] *= pivots[k];
              for (int i = 0; i < slice_rows; ++i)
                if (rows.has(i))
                  result[rows.first + i] = t[i / n_lanes][i % n_lanes];
            });
        });
      }

    private:
      template <bool has_start>
      void go_forward(const double *b, double *x) const
      {
        const int nearest = static_cast<int>(lower.offsets.size()) - 1;
        double last = 0;
        for (std::size_t slice = 0; slice < n_slices; ++slice)
          at(slice, [&](const auto rows) {
            Registers t = scaled(rows, b);
            subtract<1>(lower, rows, nearest, x, t);
            if constexpr (has_start)
              subtract<1>(upper, rows, -1, x, t);
            recur<1>(rows, t, lower.of(slice) + nearest * slice_rows, last, x);
          });
      }

      /// Calls `work` with a slice's Rows.
      template <typename Work>
      [[gnu::always_inline]] void at(const std::size_t slice, const Work &work) const
      {
        const auto first = static_cast<std::ptrdiff_t>(slice * slice_rows);
        if (first + offsets.front() >= 0 && first + slice_rows + offsets.back() <= n_rows)
          work(Rows<false>{first, n_rows});
        else
          work(Rows<true>{first, n_rows});
      }

      template <bool is_at_end>
      [[gnu::always_inline]] Registers scaled(const Rows<is_at_end> rows, const double *b) const
      {
        Registers t = rows.load(b);
        const Registers pivots = Rows<false>{rows.first, n_rows}.load(diagonal.data());
        for (unsigned k = 0; k < t.size(); ++k)
          t[k] /= pivots[k];
        return t;
      }

      /// t -= band x, without the diagonal `left_out`.
      template <int direction, bool is_at_end>
      [[gnu::always_inline]] static void subtract(const Band &band, const Rows<is_at_end> rows,
                                                  const int left_out, const double *x, Registers &t)
      {
        const float *entries = band.of(rows.first / slice_rows);
        const int n = static_cast<int>(band.offsets.size());
        for (int k = 0; k < n; ++k, entries += slice_rows)
        {
          __builtin_prefetch(entries + direction * 1024);
          if (k == left_out)
            continue;
          const Registers values = rows.load(x, band.offsets[k]);
          for (unsigned i = 0; i < t.size(); ++i)
            t[i] -= widened(entries + i * n_lanes) * values[i];
        }
      }

      /// x_i = t_i - a_i x_last, going up or down. Two rows are found from one value, which halves
      /// the wait for it.
      template <int direction, bool is_at_end>
      [[gnu::always_inline]] static void recur(const Rows<is_at_end> rows, const Registers &given,
                                               const float *entries, double &last, double *x)
      {
        Slice t;
        Slice a;
        std::memcpy(t.data(), given.data(), sizeof(t));
        for (unsigned k = 0; k < slice_rows; k += n_lanes)
        {
          const Lanes wide = widened(entries + k);
          std::memcpy(&a[k], &wide, sizeof(wide));
        }
#pragma GCC unroll 8
        for (int k = 0; k < slice_rows; k += 2)
        {
          const int i = direction > 0 ? k : slice_rows - 1 - k;
          const int j = i + direction;
          const double between = t[i] - a[i] * last;
          last = (t[j] - a[j] * t[i]) + a[j] * a[i] * last;
          if (rows.has(i))
            x[rows.first + i] = between;
          if (rows.has(j))
            x[rows.first + j] = last;
        }
      }

      bool take_slice(const SparseMatrix &matrix, const std::size_t slice)
      {
        const SparsityPattern &pattern = matrix.pattern();
        const std::size_t n = offsets.size();
        const std::size_t n_lower = lower.offsets.size();
        std::array<Slice, most_diagonals> entries;
        for (int i = 0; i < slice_rows; ++i)
        {
          const std::size_t row = slice * slice_rows + i;
          unsigned k = row < std::size_t(n_rows) ? pattern.row_start[row] : 0;
          const unsigned end = row < std::size_t(n_rows) ? pattern.row_start[row + 1] : 0;
          if (end - k == n && pattern.columns[end - 1] < n_rows)
            for (std::size_t d = 0; d < n; ++d)
              entries[d][i] = matrix.values()[k + d];
          else
            for (std::size_t d = 0; d < n; ++d)
              entries[d][i] =
                k < end && pattern.columns[k] < n_rows && pattern.columns[k] == row + offsets[d]
                  ? matrix.values()[k++]
                : end == 0 && d == n_lower ? 1
                                           : 0;
        }

        Slice reciprocal;
        Slice lost{};
        for (int i = 0; i < slice_rows; ++i)
          reciprocal[i] = 1 / (diagonal[slice * slice_rows + i] = entries[n_lower][i]);
        for (std::size_t d = 0; d < n; ++d)
        {
          float *const to = d < n_lower ? lower.of(slice) + d * slice_rows
                                        : upper.of(slice) + (d - n_lower) * slice_rows;
          if (d != n_lower)
            for (int i = 0; i < slice_rows; ++i)
            {
              const double exact = entries[d][i] * reciprocal[i];
              lost[i] += exact - (to[i] = static_cast<float>(exact));
            }
        }
        double zero_if_finite = 0;
        for (int i = 0; i < slice_rows; ++i)
          zero_if_finite +=
            0 * ((upper.of(slice)[i] = static_cast<float>(lost[i])) + entries[n_lower][i]);
        return zero_if_finite == 0;
      }

      std::ptrdiff_t n_rows;
      std::size_t n_slices;
      std::vector<int> offsets;
      std::vector<double> diagonal;
      Band lower;
      Band upper;
    };
  } // namespace

  std::unique_ptr<Sweeps> make_banded_sweeps(const SparsityPattern &pattern)
  {
    const unsigned n_rows = pattern.n_rows();
    const unsigned *const columns = pattern.columns.data();
    std::vector<int> offsets = {-1, 0, 1};
    for (unsigned row = 0; row < n_rows; ++row)
    {
      const unsigned begin = pattern.row_start[row];
      const unsigned end = pattern.row_start[row + 1];
      if (std::equal(
            columns + begin, columns + end, offsets.begin(), offsets.end(),
            [row](const unsigned column, const int offset) { return column == row + offset; }))
        continue;
      for (unsigned k = begin; k < end && columns[k] < n_rows; ++k)
      {
        const auto offset = static_cast<int>(columns[k] - row);
        const auto place = std::lower_bound(offsets.begin(), offsets.end(), offset);
        if (place != offsets.end() && *place == offset)
          continue;
        if (std::abs(offset) < slice_rows || offsets.size() == most_diagonals)
          return nullptr;
        offsets.insert(place, offset);
      }
    }
    // A zero costs half as much as an entry with its column.
    if (offsets.size() * n_rows > 2 * pattern.columns.size())
      return nullptr;
    return std::make_unique<BandedSweeps>(n_rows, offsets);
  }
} // namespace Raspen::internal
