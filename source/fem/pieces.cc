#include <raspen/fem/internal/pieces.h>
#include <raspen/space/internal/space.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// For each node, one that stands for all that this rank's cells connect it with.
    std::vector<unsigned> local_roots(const CellPool &cells)
    {
      std::vector<unsigned> parent = index_range(0, cells.n_nodes());
      const auto root = [&](unsigned node) {
        while (parent[node] != node)
          node = parent[node] = parent[parent[node]];
        return node;
      };
      for (unsigned cell = 0; cell < cells.n_cells(); ++cell)
        cells.for_reach(cell, [&](const unsigned node) {
          const unsigned first = root(cells.nodes_of(cell)[0]);
          const unsigned other = root(node);
          parent[std::max(first, other)] = std::min(first, other);
        });

      for (unsigned node = 0; node < parent.size(); ++node)
        parent[node] = root(node);
      return parent;
    }

    /// For each node, the least id in its piece.
    std::vector<GlobalIndex> least_ids(const CellPool &cells)
    {
      const std::vector<unsigned> roots = local_roots(cells);
      const std::shared_ptr<const Halo> halo = halo_of(cells, 1);
      std::vector<GlobalIndex> least = cells.node_ids;
      Vector owned(cells.n_owned_nodes(), cells.communicator());
      Vector buffer;
      for (bool has_changed = true; cells.communicator().any(has_changed);)
      {
        has_changed = false;
        for (unsigned node = 0; node < owned.size(); ++node)
          owned[node] = static_cast<double>(least[roots[node]]);
        const Vector &all = halo->read(owned, buffer);
        for (unsigned node = 0; node < roots.size(); ++node)
          if (const auto id =
                std::min(cells.node_ids[node],
                         static_cast<GlobalIndex>(all[halo->position(cells.node_ids[node])]));
              id < least[roots[node]])
          {
            least[roots[node]] = id;
            has_changed = true;
          }
      }
      for (unsigned node = 0; node < roots.size(); ++node)
        least[node] = least[roots[node]];
      return least;
    }
  } // namespace

  Pieces::Pieces(const Mesh &mesh) : bounds{mesh.bounds}
  {
    if (mesh.box)
      return;
    const CellPool &cells = mesh.cells;
    const std::vector<GlobalIndex> labels = least_ids(cells);
    std::vector<GlobalIndex> firsts;
    for (unsigned node = 0; node < cells.n_owned_nodes(); ++node)
      if (labels[node] == cells.node_ids[node])
        firsts.push_back(labels[node]);
    firsts = mesh.communicator().unite(firsts);
    if (firsts.size() == 1)
      return;

    for (const GlobalIndex label : labels)
      of_node.push_back(std::lower_bound(firsts.begin(), firsts.end(), label) - firsts.begin());
    std::vector<double> extremes(6 * firsts.size(), -HUGE_VAL);
    for (unsigned node = 0; node < cells.n_owned_nodes(); ++node)
      for (unsigned k = 0; k < 6; ++k)
      {
        double &extreme = extremes[6 * std::size_t(of_node[node]) + k];
        extreme = std::max(extreme, (k < 3 ? -1 : 1) * mesh.points_before_map()[node][k % 3]);
      }
    mesh.communicator().max(extremes);
    bounds.resize(firsts.size());
    for (std::size_t piece = 0; piece < bounds.size(); ++piece)
      for (unsigned d = 0; d < 3; ++d)
      {
        bounds[piece].lower[d] = -extremes[6 * piece + d];
        bounds[piece].upper[d] = extremes[6 * piece + 3 + d];
      }
  }
} // namespace Raspen::internal
