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

    std::vector<unsigned> call_metis(std::vector<idx_t> vertices, const Mesh &mesh,
                                     const unsigned n_parts)
    {
      auto n_cells = static_cast<idx_t>(mesh.cells.n_global_cells());
      auto n_nodes = static_cast<idx_t>(mesh.cells.n_global_nodes());
      auto shared_by_neighbours = static_cast<idx_t>(mesh.element().faces[0].n_vertices);
      auto wanted = static_cast<idx_t>(n_parts);
      std::vector<idx_t> starts(n_cells + 1);
      for (idx_t cell = 0; cell <= n_cells; ++cell)
        starts[cell] = cell * static_cast<idx_t>(mesh.element().n_vertices());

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
        status = METIS_MeshToDual(&n_cells, &n_nodes, starts.data(), vertices.data(),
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
    // With hardly more cells than parts METIS complains on the terminal, and has nothing to choose.
    if (cells.n_global_cells() < GlobalIndex(4) * n_parts)
    {
      for (unsigned cell = 0; cell < own.size(); ++cell)
        own[cell] = cells.cell_ids[cell] * n_parts / cells.n_global_cells();
      return own;
    }

    std::vector<idx_t> vertices;
    for (unsigned cell = 0; cell < cells.n_owned_cells(); ++cell)
      for (unsigned v = 0; v < mesh.element().n_vertices(); ++v)
        vertices.push_back(static_cast<idx_t>(cells.node_ids[cells.nodes_of(cell)[v]]));
    const Communicator &ranks = mesh.communicator();
    vertices = ranks.gather(vertices);
    const std::vector<GlobalIndex> offsets = ranks.offsets(own.size());

    std::map<unsigned, std::vector<unsigned>> shares;
    ranks.agree([&] {
      if (!ranks.is_root())
        return;
      const std::vector<unsigned> all = call_metis(std::move(vertices), mesh, n_parts);
      for (unsigned rank = 0; rank < ranks.size(); ++rank)
        shares[rank].assign(all.data() + offsets[rank], all.data() + offsets[rank + 1]);
    });
    return ranks.exchange(shares)[0];
  }
} // namespace Raspen::internal
