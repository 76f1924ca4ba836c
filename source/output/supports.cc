#include <raspen/output/internal/supports.h>

#include <algorithm>
#include <map>
#include <unordered_map>

namespace Raspen::internal
{
  namespace
  {
    using ValuesByRank = std::map<unsigned, std::vector<BasisValue>>;

    struct GhostedValue
    {
      unsigned position;
      double value;
    };

    void receive(const Communicator &ranks, const ValuesByRank &out, std::vector<BasisValue> &known)
    {
      for (const auto &[rank, list] : ranks.exchange(out))
        known.insert(known.end(), list.begin(), list.end());
    }

    /// By function, its values at this rank's unknowns and ghosts. Only an unknown's owner can
    /// learn who reads it, so the values go by way of that.
    std::map<GlobalIndex, std::vector<GhostedValue>> fetch(const Halo &halo,
                                                           const std::vector<BasisValue> &values)
    {
      const Communicator &ranks = halo.communicator();
      const std::vector<GlobalIndex> offsets = ranks.offsets(halo.n_owned());
      ValuesByRank to_owners;
      for (const BasisValue &value : values)
        to_owners[owner_of(value.unknown, offsets)].push_back(value);
      std::vector<BasisValue> known;
      receive(ranks, to_owners, known);

      std::map<unsigned, std::vector<GlobalIndex>> ghosts;
      for (std::size_t position = halo.n_owned(); position < halo.size(); ++position)
        ghosts[owner_of(halo.index(position), offsets)].push_back(halo.index(position));
      ValuesByRank to_readers;
      for (const auto &[rank, unknowns] : ranks.exchange(ghosts))
        for (const BasisValue &value : known)
          if (std::binary_search(unknowns.begin(), unknowns.end(), value.unknown))
            to_readers[rank].push_back(value);
      receive(ranks, to_readers, known);

      std::map<GlobalIndex, std::vector<GhostedValue>> by_function;
      for (const BasisValue &value : known)
        by_function[value.function].push_back({halo.position(value.unknown), value.value});
      return by_function;
    }

    /// For each position of a ghosted vector.
    std::vector<unsigned> nodes_of_positions(const Numbering &numbering)
    {
      std::vector<unsigned> nodes(numbering.size());
      for (std::size_t slot = 0; slot < numbering.positions.size(); ++slot)
        if (numbering.positions[slot] < nodes.size())
          nodes[numbering.positions[slot]] = slot / numbering.n_fields;
      return nodes;
    }

    /// A field's value at a cell's i-th node, which may be only another field's.
    double value_at(const Space &space, const Vector &ghosted, const unsigned cell,
                    const unsigned i, const unsigned field)
    {
      const ReferenceElement &element = space.mesh.element();
      const std::vector<unsigned> &own = element.basis(field).nodes;
      if (std::find(own.begin(), own.end(), i) == own.end())
        return space.value_in(ghosted, cell, element.at_nodes, i, field);
      return space.numbering.value(
        space.numbering.position(space.mesh.cells.nodes_of(cell)[i], field), ghosted.data());
    }
  } // namespace

  Supports::Supports(const Space &space, const std::vector<BasisValue> &values)
    : at_nodes(space.n_fields())
  {
    const CellPool &pool = space.mesh.cells;
    const ReferenceElement &element = *pool.element;
    const NodeCells cells_at(pool, index_range(0, pool.n_owned_cells()), NodeCells::Nodes::reach);
    const std::vector<unsigned> node_of = nodes_of_positions(space.numbering);

    std::vector<Coordinates> points;
    std::vector<unsigned> cell_nodes;
    Vector ghosted(space.numbering.size());
    for (const auto &[function, entries] : fetch(*space.halo, values))
    {
      std::vector<unsigned> support;
      for (const auto &[position, value] : entries)
      {
        ghosted[position] = value;
        const NodeCells::List around = cells_at[node_of[position]];
        support.insert(support.end(), around.begin(), around.end());
      }
      std::sort(support.begin(), support.end());
      support.erase(std::unique(support.begin(), support.end()), support.end());
      originals.insert(originals.end(), support.begin(), support.end());
      functions.resize(originals.size(), static_cast<unsigned>(function));

      std::unordered_map<unsigned, unsigned> copies;
      for (const unsigned cell : support)
        for (unsigned i = 0; i < element.n_nodes(); ++i)
        {
          const unsigned node = pool.nodes_of(cell)[i];
          const auto [copy, is_new] =
            copies.try_emplace(node, static_cast<unsigned>(points.size()));
          cell_nodes.push_back(copy->second);
          if (!is_new)
            continue;
          points.push_back(pool.points[node]);
          for (unsigned field = 0; field < space.n_fields(); ++field)
            at_nodes[field].push_back(value_at(space, ghosted, cell, i, field));
        }
      for (const GhostedValue &entry : entries)
        ghosted[entry.position] = 0;
    }

    cells = CellPool(pool.element, pool.communicator(), points.size(), originals.size());
    cells.points = std::move(points);
    cells.cell_nodes = std::move(cell_nodes);
    for (const unsigned cell : originals)
    {
      cells.cell_ids.push_back(pool.cell_ids[cell]);
      cells.materials.push_back(pool.materials[cell]);
      for (unsigned k = 0; element.is_curved() && k < element.mapping_points.size(); ++k)
        cells.curved_points.push_back(pool.mapping_point(cell, k));
    }
  }
} // namespace Raspen::internal
