#include <raspen/base/errors.h>
#include <raspen/base/internal/sharing.h>
#include <raspen/space/internal/numbering.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace Raspen::internal
{
  bool Numbering::is_held(const unsigned position) const
  {
    bool is_so = true;
    for_shares(position,
               [&](const unsigned at, double /*weight*/) { is_so = is_so && is_fixed[at]; });
    return is_so;
  }

  void Numbering::add_dependents(const CellTable &table)
  {
    for (std::size_t node = 0; node < table.constraints.size(); ++node)
      for (const Constraint &constraint : table.constraints[node])
      {
        positions[node * n_fields + constraint.field] = size() + dependents.size();
        Dependent &dependent = dependents.emplace_back(Dependent{constraint.offset, {}});
        for (const Constraint::Term &term : constraint.terms)
          dependent.shares.push_back({position(term.node, term.field), term.weight});
      }
  }

  std::shared_ptr<const SparsityPattern> make_pattern(const CellTable &table,
                                                      const std::vector<unsigned> &cells,
                                                      const Numbering &numbering)
  {
    const NodeCells around(table, cells, NodeCells::Nodes::reach);

    constexpr unsigned none = -1;
    std::vector<unsigned> node_of_row(numbering.n_rows, none);
    for (std::size_t k = 0; k < numbering.positions.size(); ++k)
      if (numbering.positions[k] < numbering.n_rows)
        node_of_row[numbering.positions[k]] = k / numbering.n_fields;

    SparsityPattern pattern;
    std::vector<unsigned> &columns = pattern.columns;
    // Enough for the nodes of a box of degree 1, so that the list need not move as it grows.
    const auto neighbours = static_cast<std::size_t>(std::pow(3, table.element->dim));
    columns.reserve(std::size_t(numbering.n_rows) * numbering.n_fields * neighbours);
    pattern.row_start.reserve(numbering.n_rows + 1);

    const unsigned size = numbering.size();
    std::vector<unsigned> last_seen_in(table.n_nodes(), none);
    for (unsigned row = 0; row < numbering.n_rows; ++row)
    {
      if (numbering.is_fixed[row])
        columns.push_back(row);
      else if (row > 0 && node_of_row[row - 1] == node_of_row[row] && !numbering.is_fixed[row - 1])
      {
        // The fields of a node have the same columns.
        const unsigned first = pattern.row_start[row - 1];
        const unsigned length = columns.size() - first;
        columns.resize(columns.size() + length);
        std::copy_n(&columns[first], length, &columns[first + length]);
        pattern.row_start.push_back(columns.size());
        continue;
      }
      else
        for (const unsigned cell : around[node_of_row[row]])
          table.for_reach(cell, [&](const unsigned node) {
            if (std::exchange(last_seen_in[node], row) == row)
              return;
            for (unsigned field = 0; field < numbering.n_fields; ++field)
              if (const unsigned column = numbering.position(node, field);
                  column < size && !numbering.is_fixed[column])
                columns.push_back(column);
          });
      if (columns.size() >= std::size_t(1) << 31U)
        throw Error("the Jacobian has more than 2^31 entries on one rank; use more ranks");
      std::sort(columns.begin() + pattern.row_start.back(), columns.end());
      pattern.row_start.push_back(columns.size());
    }
    if (columns.size() < columns.capacity() / 10 * 8)
      columns.shrink_to_fit();

    static SharedObjects<SparsityPattern> patterns;
    const std::size_t hash = hash_of(columns);
    return patterns.share(std::move(pattern), hash);
  }
} // namespace Raspen::internal
