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

  namespace
  {
    constexpr std::size_t most_entries = std::size_t(1) << 31U;

    /// The columns of a node's rows, in rising order.
    class RowBuilder
    {
    public:
      RowBuilder(const CellTable &table, const std::vector<unsigned> &cells,
                 const Numbering &numbering)
        : table(table), numbering(numbering), around(table, cells, NodeCells::Nodes::reach),
          last_seen_in(table.n_nodes(), -1)
      {}

      const std::vector<unsigned> &columns_of(const unsigned node)
      {
        // On a regular mesh a node has the last one's neighbours, shifted.
        std::size_t n = 0;
        bool is_like_last = true;
        for (const unsigned cell : around[node])
          table.for_reach(cell, [&](const unsigned other) {
            if (n == met.size())
              met.push_back(-1);
            is_like_last &= std::exchange(met[n++], other - node) == other - node;
          });
        if (!is_like_last || n != n_met)
        {
          neighbours.clear();
          for (std::size_t k = 0; k < n; ++k)
            if (std::exchange(last_seen_in[node + met[k]], n_searches) != n_searches)
              neighbours.push_back(met[k]);
          std::sort(neighbours.begin(), neighbours.end(),
                    [node](const unsigned a, const unsigned b) { return node + a < node + b; });
          ++n_searches;
        }
        n_met = n;

        const unsigned size = numbering.size();
        const unsigned n_fields = numbering.n_fields;
        columns.resize(neighbours.size() * n_fields);
        unsigned *next = columns.data();
        for (const unsigned step : neighbours)
          for (unsigned field = 0; field < n_fields; ++field)
            if (const unsigned column = numbering.position(node + step, field);
                column < size && !numbering.is_fixed[column])
              *next++ = column;
        columns.resize(next - columns.data());
        if (!std::is_sorted(columns.begin(), columns.end()))
          std::sort(columns.begin(), columns.end());
        return columns;
      }

    private:
      const CellTable &table;
      const Numbering &numbering;
      const NodeCells around;
      /// The nodes of the last node's cells, and the same without repeats, less that node modulo
      /// 2^32.
      std::vector<unsigned> met;
      std::size_t n_met = -1;
      std::vector<unsigned> neighbours;
      std::vector<unsigned> last_seen_in;
      unsigned n_searches = 0;
      std::vector<unsigned> columns;
    };
  } // namespace

  SparsityPattern make_pattern(const CellTable &table, const std::vector<unsigned> &cells,
                               const Numbering &numbering)
  {
    constexpr unsigned none = -1;
    std::vector<unsigned> node_of_row(numbering.n_rows, none);
    for (unsigned node = 0; node < table.n_nodes(); ++node)
      for (unsigned field = 0; field < numbering.n_fields; ++field)
        if (const unsigned row = numbering.position(node, field); row < numbering.n_rows)
          node_of_row[row] = node;

    SparsityPattern pattern;
    std::vector<unsigned> &columns = pattern.columns;
    // Enough for the nodes of a box, so that the list need not move as it grows.
    const auto neighbours =
      static_cast<std::size_t>(std::pow(table.element->bases[0].degree + 2, table.element->dim));
    columns.reserve(
      std::min(std::size_t(numbering.n_rows) * numbering.n_fields * neighbours, most_entries));
    pattern.row_start.reserve(numbering.n_rows + 1);

    RowBuilder builder(table, cells, numbering);
    // The fields of a node have the same columns.
    const std::vector<unsigned> *of_node = nullptr;
    for (unsigned row = 0, node = none; row < numbering.n_rows; ++row)
    {
      if (numbering.is_fixed[row])
        columns.push_back(row);
      else
      {
        if (std::exchange(node, node_of_row[row]) != node_of_row[row])
          of_node = &builder.columns_of(node);
        columns.insert(columns.end(), of_node->begin(), of_node->end());
      }
      if (columns.size() >= most_entries)
        throw Error("the Jacobian has more than 2^31 entries on one rank; use more ranks");
      pattern.row_start.push_back(columns.size());
    }
    if (columns.size() < columns.capacity() / 2)
      columns.shrink_to_fit();
    return pattern;
  }

  std::shared_ptr<const SparsityPattern> shared_pattern(const CellTable &table,
                                                        const std::vector<unsigned> &cells,
                                                        const Numbering &numbering)
  {
    // All that make_pattern() reads.
    std::vector<unsigned> key = {numbering.n_fields, numbering.n_rows, numbering.size(),
                                 table.n_nodes()};
    key.reserve(cells.size() * (table.element->n_nodes() + 1) + 2 * numbering.positions.size());
    key.insert(key.end(), numbering.positions.begin(), numbering.positions.end());
    key.insert(key.end(), numbering.is_fixed.begin(), numbering.is_fixed.end());
    for (const unsigned cell : cells)
    {
      table.for_reach(cell, [&](const unsigned node) { key.push_back(node); });
      key.push_back(-1);
    }
    static SharedObjects<std::vector<unsigned>, SparsityPattern> patterns;
    const std::size_t hash = hash_of(key);
    const auto object = patterns.find(std::move(key), hash);
    std::call_once(object->is_made, [&] { object->value = make_pattern(table, cells, numbering); });
    return {object, &object->value};
  }
} // namespace Raspen::internal
