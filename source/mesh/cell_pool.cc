#include <raspen/mesh/internal/cell_pool.h>

#include <algorithm>
#include <cstring>
#include <numeric>

// A record is the cell's id, its hanging code and material, a boundary id for each face, and for
// each node its id and the bits of its three coordinates.

namespace Raspen::internal
{
  CellPool::CellPool(std::shared_ptr<const ReferenceElement> reference, const Communicator &ranks,
                     const unsigned n_owned_nodes, const unsigned n_owned_cells)
    : ranks(ranks), owned_nodes(n_owned_nodes), owned_cells(n_owned_cells),
      node_offsets(ranks.offsets(n_owned_nodes)), cell_offsets(ranks.offsets(n_owned_cells))
  {
    element = std::move(reference);
    node_ids.resize(n_owned_nodes);
    std::iota(node_ids.begin(), node_ids.end(), node_offsets[ranks.rank()]);
    points.resize(n_owned_nodes);
  }

  unsigned CellPool::owner_of(const unsigned node) const
  {
    if (node < owned_nodes)
      return ranks.rank();
    const auto after = std::upper_bound(node_offsets.begin(), node_offsets.end(), node_ids[node]);
    return after - node_offsets.begin() - 1;
  }

  unsigned CellPool::node(const GlobalIndex id)
  {
    if (const GlobalIndex local = id - node_offsets[ranks.rank()]; local < owned_nodes)
      return local;
    const auto [found, is_new] = foreign_nodes.emplace(id, n_nodes());
    if (is_new)
    {
      node_ids.push_back(id);
      points.emplace_back();
    }
    return found->second;
  }

  void CellPool::append_record(const unsigned cell, Records &records) const
  {
    records.insert(records.end(),
                   {cell_ids[cell], std::uint64_t(hanging_code(cell)) << 32U | materials[cell]});
    for (unsigned face = 0; face < element->n_faces(); ++face)
      records.push_back(boundary_id(cell, face));
    for (unsigned i = 0; i < element->n_nodes(); ++i)
    {
      const unsigned n = nodes_of(cell)[i];
      records.insert(records.end(), {node_ids[n], 0, 0, 0});
      std::memcpy(&records[records.size() - 3], points[n].data(), sizeof(Coordinates));
    }
  }

  unsigned CellPool::insert(const std::uint64_t *record)
  {
    const GlobalIndex id = record[0];
    if (const GlobalIndex local = id - first_cell_id(); local < owned_cells)
      return local;
    const auto [found, is_new] = foreign_cells.emplace(id, n_cells());
    if (!is_new)
      return found->second;

    cell_ids.push_back(id);
    materials.push_back(record[1]);
    if (hanging)
      hanging_codes.push_back(record[1] >> 32U);
    record += 2;
    boundary_ids.insert(boundary_ids.end(), record, record + element->n_faces());
    record += element->n_faces();
    for (unsigned i = 0; i < element->n_nodes(); ++i, record += 4)
    {
      const unsigned n = node(record[0]);
      cell_nodes.push_back(n);
      std::memcpy(points[n].data(), record + 1, sizeof(Coordinates));
    }
    return found->second;
  }

  std::map<unsigned, std::vector<unsigned>>
  CellPool::exchange(const std::map<unsigned, Records> &out)
  {
    const std::size_t length = 2 + element->n_faces() + 4 * element->n_nodes();
    std::map<unsigned, std::vector<unsigned>> received;
    for (const auto &[rank, records] : ranks.exchange(out))
      for (std::size_t start = 0; start < records.size(); start += length)
        received[rank].push_back(insert(&records[start]));
    return received;
  }
} // namespace Raspen::internal
