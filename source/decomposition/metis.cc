#include <raspen/algebra/internal/library_locks.h>
#include <raspen/decomposition/internal/partition.h>

#include <metis.h>

#include <algorithm>
#include <new>

namespace Raspen::internal
{
  namespace
  {
    /// METIS leaves parts empty when they would have few cells. Each gets one from the largest.
    void fill_empty_parts(std::vector<unsigned> &parts, const unsigned n_parts)
    {
      std::vector<std::vector<unsigned>> cells(n_parts);
      for (unsigned cell = 0; cell < parts.size(); ++cell)
        cells[parts[cell]].push_back(cell);
      std::vector<unsigned> largest_first = index_range(0, n_parts);
      const auto is_smaller = [&](unsigned a, unsigned b) {
        return cells[a].size() < cells[b].size();
      };
      std::make_heap(largest_first.begin(), largest_first.end(), is_smaller);
      for (unsigned part = 0; part < n_parts; ++part)
        if (cells[part].empty())
        {
          std::pop_heap(largest_first.begin(), largest_first.end(), is_smaller);
          std::vector<unsigned> &donor = cells[largest_first.back()];
          parts[donor.back()] = part;
          donor.pop_back();
          std::push_heap(largest_first.begin(), largest_first.end(), is_smaller);
        }
    }

    /// The cells of all ranks, in an order that depends on neither the ranks nor the numbering.
    struct SortedCells
    {
      struct Key
      {
        std::array<float, 3> centre;
        idx_t n_nodes;
      };

      SortedCells(const std::vector<Key> &keys, const std::vector<idx_t> &listed,
                  const GlobalIndex n_ids)
        : order(index_range(0, keys.size()))
      {
        std::vector<std::size_t> first = {0};
        for (const Key &key : keys)
          first.push_back(first.back() + key.n_nodes);
        std::stable_sort(order.begin(), order.end(), [&](const unsigned a, const unsigned b) {
          return keys[a].centre < keys[b].centre;
        });

        std::vector<idx_t> numbers(n_ids, -1);
        for (const unsigned cell : order)
        {
          for (std::size_t k = first[cell]; k < first[cell + 1]; ++k)
          {
            idx_t &number = numbers[listed[k]];
            number = number < 0 ? n_nodes++ : number;
            nodes.push_back(number);
          }
          starts.push_back(static_cast<idx_t>(nodes.size()));
        }
      }

      std::vector<unsigned> order;
      std::vector<idx_t> starts = {0};
      std::vector<idx_t> nodes;
      idx_t n_nodes = 0;
    };

    std::vector<unsigned> call_metis(SortedCells &cells, const Mesh &mesh, const unsigned n_parts)
    {
      auto n_cells = static_cast<idx_t>(cells.order.size());
      auto shared_by_neighbours = static_cast<idx_t>(mesh.element().faces[0].n_vertices);
      auto wanted = static_cast<idx_t>(n_parts);

      // The k-way method gives ragged and empty parts when they are small.
      const auto partition = n_cells < 30 * wanted ? METIS_PartGraphRecursive : METIS_PartGraphKway;
      std::vector<idx_t> of_cell(n_cells);
      int status = METIS_OK;
      // METIS_PartMeshDual does both steps, but with SIGTERM blocked it would go on to the second
      // after the first has failed.
      with_metis([&] {
        idx_t first_index = 0;
        idx_t *graph_starts = nullptr;
        idx_t *neighbours = nullptr;
        status = METIS_MeshToDual(&n_cells, &cells.n_nodes, cells.starts.data(), cells.nodes.data(),
                                  &shared_by_neighbours, &first_index, &graph_starts, &neighbours);
        if (status != METIS_OK)
          return;
        idx_t n_constraints = 1;
        idx_t cut = 0;
        status = partition(&n_cells, &n_constraints, graph_starts, neighbours, nullptr, nullptr,
                           nullptr, &wanted, nullptr, nullptr, nullptr, &cut, of_cell.data());
        METIS_Free(graph_starts);
        METIS_Free(neighbours);
      });
      if (status == METIS_ERROR_MEMORY)
        throw std::bad_alloc();
      if (status != METIS_OK)
        throw Error("METIS could not partition the mesh");
      std::vector<unsigned> parts(of_cell.begin(), of_cell.end());
      fill_empty_parts(parts, n_parts);
      return parts;
    }
  } // namespace

  std::vector<unsigned> partition_with_metis(const Mesh &mesh, const unsigned n_parts)
  {
    const CellPool &cells = mesh.cells;
    std::vector<unsigned> own(cells.n_owned_cells(), 0);
    if (n_parts == 1)
      return own;
    std::vector<SortedCells::Key> keys;
    std::vector<idx_t> nodes;
    for (unsigned cell = 0; cell < cells.n_owned_cells(); ++cell)
    {
      // Across a hanging node, neighbours share masters.
      const auto first = static_cast<std::ptrdiff_t>(nodes.size());
      cells.for_links(cell, [&](const unsigned node) {
        if (const auto id = static_cast<idx_t>(cells.node_ids[node]);
            std::find(nodes.begin() + first, nodes.end(), id) == nodes.end())
          nodes.push_back(id);
      });
      SortedCells::Key &key =
        keys.emplace_back(SortedCells::Key{{}, static_cast<idx_t>(nodes.size() - first)});

      const Coordinates centre =
        straight_position(cells, mesh.points_before_map(), cell, {0.27, 0.26, 0.24});
      for (unsigned d = 0; d < mesh.element().dim; ++d)
        key.centre[2 - d] = static_cast<float>(centre[d] - mesh.bounds.lower[d]);
    }
    const Communicator &ranks = mesh.communicator();
    keys = ranks.gather(keys);
    nodes = ranks.gather(nodes);
    const std::vector<GlobalIndex> offsets = ranks.offsets(own.size());

    std::map<unsigned, std::vector<unsigned>> shares;
    ranks.agree([&] {
      if (!ranks.is_root())
        return;
      SortedCells sorted(keys, nodes, cells.n_global_nodes());
      // With hardly more cells than parts METIS complains on the terminal, and has nothing to
      // choose.
      const bool has_choice = keys.size() >= std::size_t(4) * n_parts;
      const std::vector<unsigned> parts =
        has_choice ? call_metis(sorted, mesh, n_parts) : std::vector<unsigned>();
      std::vector<unsigned> all(keys.size());
      for (std::size_t k = 0; k < all.size(); ++k)
        all[sorted.order[k]] = has_choice ? parts[k] : k * n_parts / all.size();
      for (unsigned rank = 0; rank < ranks.size(); ++rank)
        shares[rank].assign(all.data() + offsets[rank], all.data() + offsets[rank + 1]);
    });
    return ranks.exchange(shares)[0];
  }
} // namespace Raspen::internal
