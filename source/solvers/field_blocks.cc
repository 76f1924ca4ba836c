#include <raspen/algebra/internal/node_blocks.h>
#include <raspen/solvers/internal/field_blocks.h>
#include <raspen/solvers/internal/round_off.h>
#include <raspen/solvers/internal/structure.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  FieldBlocks::FieldBlocks(const SparseMatrix &jacobian, const Communicator &ranks,
                           const FieldLayout &layout)
    : n(layout.n_fields()), absolute_sums(n * n, 0.), sums(n, 0.), weakest_rows(n, -HUGE_VAL)
  {
    const SparsityPattern &pattern = jacobian.pattern();
    const unsigned *const columns = pattern.columns.data();
    const double *const values = jacobian.values();
    with_fields(n, [&](const auto fixed_n) {
      std::vector<double> of_row(n);
      for (std::size_t row = 0; row < pattern.n_rows(); ++row)
      {
        const unsigned begin = pattern.row_start[row];
        const unsigned end = pattern.row_start[row + 1];
        if (end == begin + 1) // A prescribed value.
          continue;
        const unsigned field =
          fixed_n > 0 && layout.has_blocks() ? row % std::max(1U, fixed_n()) : layout.field_of(row);
        double own = 0;
        std::fill(of_row.begin(), of_row.end(), 0.);
        unsigned k = begin;
        // Whole nodes first, as far as they go.
        if constexpr (fixed_n > 0)
        {
          std::array<double, fixed_n> sizes{};
          for (; layout.has_blocks() && k + fixed_n <= end && columns[k] % fixed_n == 0 &&
                 columns[k + fixed_n - 1] == columns[k] + fixed_n - 1;
               k += fixed_n)
          {
            for (unsigned j = 0; j < fixed_n; ++j)
              sizes[j] += std::abs(values[k + j]);
            own += values[k + field];
          }
          std::copy(sizes.begin(), sizes.end(), of_row.begin());
        }
        for (; k < end; ++k)
        {
          const unsigned other = layout.field_of(columns[k]);
          of_row[other] += std::abs(values[k]);
          own +=
            other != field || layout.is_slope(row) || layout.is_slope(columns[k]) ? 0 : values[k];
        }
        sums[field] += own;
        for (unsigned other = 0; other < n; ++other)
          absolute_sums[field * n + other] += of_row[other];
        weakest_rows[field] = std::max(weakest_rows[field], -of_row[field] / 2);
      }
    });
    ranks.sum(absolute_sums);
    ranks.sum(sums);
    ranks.max(weakest_rows);
    for (double &negated : weakest_rows)
      negated = -negated;
  }

  double FieldBlocks::weighty_size(const std::size_t field, ByField others) const
  {
    // Its own equation brings it the round-off, and those of the others bound what it can be.
    others[field] = 0;
    double least = HUGE_VAL;
    for (std::size_t equation = 0; equation < n; ++equation)
    {
      const double *const blocks = &absolute_sums[equation * n];
      const double terms = std::inner_product(others.begin(), others.end(), blocks, 0.);
      if (terms == 0 && equation == field)
        return 0;
      if (terms > 0 && (equation == field || others[equation] > 0))
        least = std::min(least, terms / blocks[field]);
    }
    return std::isfinite(least) ? least : 0;
  }

  ByField FieldBlocks::inherited_sizes(const ByField &sizes) const
  {
    ByField largest(n, 0.);
    for (std::size_t source = 0; source < n; ++source)
    {
      ByField reached(n, 0.);
      reached[source] = sizes[source];
      for (std::size_t hops = 1; hops < n; ++hops)
      {
        const ByField before = reached;
        for (std::size_t field = 0; field < n; ++field)
          if (field != source)
            reached[field] = std::max(before[field], weighty_size(field, before));
      }
      reached[source] = 0;
      largest = larger(largest, reached);
    }
    return largest;
  }

  ByField FieldBlocks::weakest_hold() const
  {
    ByField holds(n);
    for (std::size_t f = 0; f < n; ++f)
      holds[f] =
        std::clamp(std::abs(sums[f]) - RoundOff::when_stalled * epsilon * absolute_sums[f * n + f],
                   0., weakest_rows[f]);
    return holds;
  }

  ByField weakest_hold(const MatrixFree &jacobian, const FieldLayout &layout)
  {
    const Vector &diagonal = jacobian.diagonal;
    Vector image;
    image.resize_like(diagonal);
    ByField holds;
    for (unsigned field = 0; field < layout.n_fields(); ++field)
    {
      Vector ones = constant_of(diagonal, layout, field);
      jacobian.clear_prescribed(ones);
      jacobian.apply(ones, image);
      double weakest = HUGE_VAL;
      double all = 0;
      layout.for_each(field, ones.size(), [&](const std::size_t i) {
        weakest = ones[i] != 0 ? std::min(weakest, std::abs(diagonal[i])) : weakest;
        all += ones[i] * 2 * std::abs(diagonal[i]);
      });
      const Communicator &ranks = diagonal.communicator();
      const double round_off = RoundOff::when_stalled * epsilon * ranks.sum(all);
      const double together = std::abs(ones.dot(image)) - round_off;
      holds.push_back(std::clamp(together, 0., ranks.min(weakest)));
    }
    return holds;
  }
} // namespace Raspen::internal
