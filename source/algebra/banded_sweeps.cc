#include <raspen/algebra/internal/sweeps.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>

namespace Raspen::internal
{
  namespace
  {
    /// The rows of a slice fill a line of the cache with each diagonal. They may read each other
    /// only as next neighbours.
    constexpr int slice_rows = 16;
    constexpr std::size_t most_diagonals = 27;

    using Slice = std::array<double, slice_rows>;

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
        // The processor does not foresee a walk that goes back by slices and forth within them.
        constexpr std::size_t slices_ahead = 12;
        double last = 0;
        for (std::size_t slice = n_slices; slice-- > 0;)
        {
          for (const Band *const band : {&lower, &upper})
            for (std::size_t k = 0; k < band->offsets.size() && slice >= slices_ahead; ++k)
              __builtin_prefetch(band->of(slice - slices_ahead) + k * slice_rows);
          for (std::size_t k = 0; k < slice_rows && slice >= slices_ahead; k += 8)
            for (const double *const v : {b, diagonal.data(), static_cast<const double *>(x)})
              __builtin_prefetch(v + (slice - slices_ahead) * slice_rows + k +
                                 (v == x ? offsets[0] : 0));
          Slice t = scaled(b, slice);
          subtract(lower, slice, -1, x, t);
          subtract(upper, slice, 1, x, t);
          const float *const next = upper.of(slice) + slice_rows;
          for (int i = slice_rows; i-- > 0;)
            t[i] = last = t[i] - next[i] * last;
          store(t, slice, x);
        }
      }

      void upper_residual(const double *x, double *result) const override
      {
        for_pieces(n_slices, [&](const std::size_t begin, const std::size_t end) {
          for (std::size_t slice = begin; slice < end; ++slice)
          {
            Slice t{};
            subtract(upper, slice, -1, x, t);
            for (int i = 0; i < slice_rows; ++i)
              t[i] *= diagonal[slice * slice_rows + i];
            store(t, slice, result);
          }
        });
      }

    private:
      template <bool has_start>
      void go_forward(const double *b, double *x) const
      {
        const int nearest = static_cast<int>(lower.offsets.size()) - 1;
        double last = 0;
        for (std::size_t slice = 0; slice < n_slices; ++slice)
        {
          Slice t = scaled(b, slice);
          subtract(lower, slice, nearest, x, t);
          if constexpr (has_start)
            subtract(upper, slice, -1, x, t);
          const float *const previous = lower.of(slice) + nearest * slice_rows;
          for (int i = 0; i < slice_rows; ++i)
            t[i] = last = t[i] - previous[i] * last;
          store(t, slice, x);
        }
      }

      /// The entries of v from `first` on, with zeros beyond its ends.
      [[gnu::always_inline]] Slice load(const double *v, const std::ptrdiff_t first) const
      {
        Slice values;
        if (first >= 0 && first + slice_rows <= n_rows)
          for (int i = 0; i < slice_rows; ++i)
            values[i] = v[first + i];
        else
          for (int i = 0; i < slice_rows; ++i)
            values[i] = first + i >= 0 && first + i < n_rows ? v[first + i] : 0;
        return values;
      }

      [[gnu::always_inline]] void store(const Slice &t, const std::size_t slice, double *v) const
      {
        if (slice + 1 < n_slices)
          std::copy(t.begin(), t.end(), v + slice * slice_rows);
        else
          std::copy_n(t.begin(), n_rows - slice * slice_rows, v + slice * slice_rows);
      }

      [[gnu::always_inline]] Slice scaled(const double *b, const std::size_t slice) const
      {
        Slice t = load(b, slice * slice_rows);
        for (int i = 0; i < slice_rows; ++i)
          t[i] /= diagonal[slice * slice_rows + i];
        return t;
      }

      /// t -= band x, without the diagonal `left_out`.
      [[gnu::always_inline]] void subtract(const Band &band, const std::size_t slice,
                                           const int left_out, const double *x, Slice &t) const
      {
        const float *entries = band.of(slice);
        const int n = static_cast<int>(band.offsets.size());
        for (int k = 0; k < n; ++k, entries += slice_rows)
          if (k != left_out)
          {
            const Slice values =
              load(x, static_cast<std::ptrdiff_t>(slice * slice_rows) + band.offsets[k]);
            for (int i = 0; i < slice_rows; ++i)
              t[i] -= entries[i] * values[i];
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
