#pragma once

#include <raspen/mesh/internal/cell_table.h>

#include <cstdint>
#include <map>
#include <unordered_map>
#include <vector>

namespace Raspen::internal
{
  /// A rank's own cells and nodes, followed by those that it was sent. A cell travels as a record
  /// that says all about it, so the same code serves every kind of triangulation and any overlap.
  class CellPool : public CellTable
  {
  public:
    using Records = std::vector<std::uint64_t>;

    CellPool() = default;

    /// Starts with the rank's own nodes, whose positions are yet to be set. All ranks call this.
    CellPool(std::shared_ptr<const ReferenceElement> reference, const Communicator &ranks,
             unsigned n_owned_nodes, unsigned n_owned_cells);

    unsigned n_owned_nodes() const { return owned_nodes; }
    unsigned n_owned_cells() const { return owned_cells; }
    GlobalIndex n_global_nodes() const { return node_offsets.back(); }
    GlobalIndex n_global_cells() const { return cell_offsets.back(); }
    GlobalIndex first_cell_id() const { return cell_offsets[ranks.rank()]; }
    const Communicator &communicator() const { return ranks; }

    unsigned owner_of(unsigned node) const;

    /// The node with this id, which is added if it is new.
    unsigned node(GlobalIndex id);

    void append_record(unsigned cell, Records &records) const;

    /// Sends each rank its records and adds those that arrive. Returns the cells that came from
    /// each rank, in the order sent.
    std::map<unsigned, std::vector<unsigned>> exchange(const std::map<unsigned, Records> &out);

  private:
    /// Moves `record` on to the next.
    unsigned insert(const std::uint64_t *&record);

    Communicator ranks;
    unsigned owned_nodes = 0;
    unsigned owned_cells = 0;
    std::vector<GlobalIndex> node_offsets;
    std::vector<GlobalIndex> cell_offsets;
    std::unordered_map<GlobalIndex, unsigned> foreign_nodes;
    std::unordered_map<GlobalIndex, unsigned> foreign_cells;
  };
} // namespace Raspen::internal
