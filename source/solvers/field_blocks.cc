#include <raspen/solvers/internal/field_blocks.h>
#include <raspen/solvers/internal/round_off.h>

#include <algorithm>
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
    for (unsigned field = 0; field < n; ++field)
      layout.for_each(field, pattern.n_rows(), [&](const std::size_t row) {
        const unsigned begin = pattern.row_start[row];
        const unsigned end = pattern.row_start[row + 1];
        if (end == begin + 1) // A prescribed value.
          return;
        double own = 0;
        double own_absolute = 0;
        for (unsigned k = begin, node = 0; k < end; ++k)
        {
          // Columns rise, mostly within a node, which saves most of the divisions.
          if (n == 1)
            node = columns[k];
          else if (columns[k] - node >= n)
            node = columns[k] - node < 2 * n ? node + n
                                             : columns[k] - columns[k] % static_cast<unsigned>(n);
          const unsigned other =
            layout.has_blocks() ? columns[k] - node : layout.field_of(columns[k]);
          if (other == field)
          {
            own += layout.is_slope(row) || layout.is_slope(columns[k]) ? 0 : values[k];
            own_absolute += std::abs(values[k]);
          }
          else
            absolute_sums[field * n + other] += std::abs(values[k]);
        }
        sums[field] += own;
        absolute_sums[field * n + field] += own_absolute;
        weakest_rows[field] = std::max(weakest_rows[field], -own_absolute / 2);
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
} // namespace Raspen::internal
