#include <raspen/algebra/internal/halo.h>
#include <raspen/mesh/internal/cell_pool.h>

#include <algorithm>
#include <cstring>
#include <numeric>

// A record is the cell's id and material, a boundary id for each face, its curved points, and for
// each node its id, its point and its constraints. Real numbers go as their bits.

namespace Raspen::internal
{
  namespace
  {
    template <typename T>
    void put(const T &value, CellPool::Records &records)
    {
      const std::size_t size = records.size();
      records.resize(size + sizeof(T) / sizeof(records[0]));
      std::memcpy(&records[size], &value, sizeof(T));
    }

    template <typename T>
    T take(const std::uint64_t *&record)
    {
      T value{};
      std::memcpy(&value, record, sizeof(T));
      record += sizeof(T) / sizeof(*record);
      return value;
    }
  } // namespace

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
    return internal::owner_of(node_ids[node], node_offsets);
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
    records.insert(records.end(), {cell_ids[cell], materials[cell]});
    for (unsigned face = 0; face < element->n_faces(); ++face)
      records.push_back(boundary_id(cell, face));
    for (unsigned k = 0; element->is_curved() && k < element->mapping_points.size(); ++k)
      put(mapping_point(cell, k), records);
    for (unsigned i = 0; i < element->n_nodes(); ++i)
    {
      const unsigned n = nodes_of(cell)[i];
      records.insert(records.end(), {node_ids[n], constraints_at(n).size()});
      put(points[n], records);
      for (const Constraint &constraint : constraints_at(n))
      {
        records.insert(records.end(), {constraint.field, constraint.terms.size()});
        put(constraint.offset, records);
        for (const Constraint::Term &term : constraint.terms)
        {
          records.insert(records.end(), {node_ids[term.node], term.field});
          put(term.weight, records);
        }
      }
    }
  }

  unsigned CellPool::insert(const std::uint64_t *&record)
  {
    const GlobalIndex id = *record++;
    const GlobalIndex local = id - first_cell_id();
    const unsigned cell =
      local < owned_cells ? local : foreign_cells.emplace(id, n_cells()).first->second;
    const bool is_new = cell == n_cells();
    const auto keep = [is_new](auto &list, const auto &value) {
      if (is_new)
        list.push_back(value);
    };

    keep(cell_ids, id);
    keep(materials, *record++);
    for (unsigned face = 0; face < element->n_faces(); ++face)
      keep(boundary_ids, *record++);
    for (unsigned k = 0; element->is_curved() && k < element->mapping_points.size(); ++k)
      keep(curved_points, take<Coordinates>(record));
    for (unsigned i = 0; i < element->n_nodes(); ++i)
    {
      const unsigned n = node(*record++);
      keep(cell_nodes, n);
      std::vector<Constraint> list(*record++);
      if (const auto point = take<Coordinates>(record); n >= owned_nodes)
        points[n] = point;
      for (Constraint &constraint : list)
      {
        constraint.field = *record++;
        constraint.terms.resize(*record++);
        constraint.offset = take<double>(record);
        for (Constraint::Term &term : constraint.terms)
        {
          term.node = node(*record++);
          term.field = *record++;
          term.weight = take<double>(record);
        }
      }
      set_constraints(n, std::move(list));
    }
    return cell;
  }

  std::map<unsigned, std::vector<unsigned>>
  CellPool::exchange(const std::map<unsigned, Records> &out)
  {
    std::map<unsigned, std::vector<unsigned>> received;
    for (const auto &[rank, records] : ranks.exchange(out))
      for (const std::uint64_t *next = records.data(); next != records.data() + records.size();)
        received[rank].push_back(insert(next));
    return received;
  }
} // namespace Raspen::internal
