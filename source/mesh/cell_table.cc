#include <raspen/mesh/internal/cell_table.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace Raspen::internal
{
  std::vector<unsigned> index_range(const unsigned begin, const unsigned end)
  {
    std::vector<unsigned> indices(end - begin);
    std::iota(indices.begin(), indices.end(), begin);
    return indices;
  }

  std::vector<CellFace> boundary_faces(const CellTable &table, const std::vector<unsigned> &cells)
  {
    std::vector<CellFace> faces;
    const unsigned n_faces = table.element->n_faces();
    if (table.boundary_ids.empty())
      return faces;
    const unsigned *const ids = table.boundary_ids.data();
    for (const unsigned cell : cells)
      for (unsigned face = 0; face < n_faces; ++face)
        if (ids[std::size_t(cell) * n_faces + face] != CellTable::interior)
          faces.push_back({cell, face});
    return faces;
  }

  void CellTable::set_constraints(const unsigned node, std::vector<Constraint> list)
  {
    if (list.empty())
      return;
    constraints.resize(std::max<std::size_t>(constraints.size(), node + 1));
    constraints[node] = std::move(list);
  }

  NodeCells::NodeCells(const CellTable &table, const std::vector<unsigned> &cells,
                       const Nodes which)
    : starts(table.n_nodes() + 1, 0)
  {
    const auto for_pairs = [&](const auto &take) {
      std::vector<unsigned> last_cell(table.has_constraints ? table.n_nodes() : 0, -1);
      for (const unsigned cell : cells)
      {
        const auto once = [&](const unsigned node) {
          if (last_cell.empty() || std::exchange(last_cell[node], cell) != cell)
            take(node, cell);
        };
        if (which == Nodes::reach)
          table.for_reach(cell, once);
        else
          table.for_links(cell, once);
      }
    };
    for_pairs([&](const unsigned node, unsigned /*cell*/) { ++starts[node + 1]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    entries.resize(starts.back());
    std::vector<unsigned> next = starts;
    for_pairs([&](const unsigned node, const unsigned cell) { entries[next[node]++] = cell; });
  }
} // namespace Raspen::internal
