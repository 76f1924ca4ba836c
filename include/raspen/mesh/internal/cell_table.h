#pragma once

#include <raspen/base/communicator.h>
#include <raspen/mesh/internal/reference_element.h>

#include <memory>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// A line of deal.II's AffineConstraints: a field's value at a node is no unknown, but follows
  /// from unknowns at other nodes, its masters. Hanging nodes, periodicity and slip are all that.
  struct Constraint
  {
    struct Term
    {
      unsigned node;
      unsigned field;
      double weight;

      bool operator==(const Term &other) const
      {
        return node == other.node && field == other.field && weight == other.weight;
      }
    };

    bool operator==(const Constraint &other) const
    {
      return field == other.field && offset == other.offset && terms == other.terms;
    }

    unsigned field = 0;
    double offset = 0;
    std::vector<Term> terms;
  };

  /// Some cells of a mesh with their nodes: a rank's, or a subdomain's. Cells keep the order of
  /// vertices that deal.II gave them, so a shape function means the same in every table.
  struct CellTable
  {
    /// In place of a boundary id, on a face that is inside the domain or periodic.
    static constexpr unsigned interior = -1;

    unsigned n_nodes() const { return points.size(); }
    unsigned n_cells() const { return cell_ids.size(); }

    const unsigned *nodes_of(const unsigned cell) const
    {
      return &cell_nodes[std::size_t(cell) * element->n_nodes()];
    }

    unsigned boundary_id(const unsigned cell, const unsigned face) const
    {
      return boundary_ids.empty() ? interior
                                  : boundary_ids[std::size_t(cell) * element->n_faces() + face];
    }

    /// The image of one of the element's mapping_points.
    const Coordinates &mapping_point(const unsigned cell, const unsigned k) const
    {
      return element->is_curved() ? curved_points[cell * element->mapping_points.size() + k]
                                  : points[nodes_of(cell)[k]];
    }

    const std::vector<Constraint> &constraints_at(const unsigned node) const
    {
      static const std::vector<Constraint> none;
      return node < constraints.size() ? constraints[node] : none;
    }

    void set_constraints(unsigned node, std::vector<Constraint> list);

    /// Calls `work(node)` for the nodes that a cell reaches: its own, and their masters. A master
    /// may come several times.
    template <typename Work>
    void for_reach(const unsigned cell, const Work &work) const
    {
      for_nodes(cell, element->n_nodes(), work);
    }

    /// The same for enough of them to find all cells with which it shares one.
    template <typename Work>
    void for_links(const unsigned cell, const Work &work) const
    {
      for_nodes(cell, has_constraints ? element->n_nodes() : element->n_vertices(), work);
    }

    std::shared_ptr<const ReferenceElement> element;

    /// Whether the mesh has any, on any rank.
    bool has_constraints = false;
    /// Whether each cell is known to be any other one, shifted.
    bool has_equal_cells = false;

    /// On a mesh that is only a coarser level of the problem's, the mean side of a cell; otherwise
    /// 0.
    double coarse_cell_size = 0;

    /// Not in a subdomain's table.
    std::vector<GlobalIndex> node_ids;
    /// Zero for a master that is on none of the table's cells.
    std::vector<Coordinates> points;
    /// By node, as far as any has one.
    std::vector<std::vector<Constraint>> constraints;

    std::vector<GlobalIndex> cell_ids;
    std::vector<unsigned> cell_nodes;
    std::vector<unsigned> materials;
    /// A subdomain's table has none if all its faces are interior.
    std::vector<unsigned> boundary_ids;
    /// Only if the element is curved; see mapping_point().
    std::vector<Coordinates> curved_points;

  private:
    template <typename Work>
    void for_nodes(const unsigned cell, const unsigned n, const Work &work) const
    {
      const unsigned *const nodes = nodes_of(cell);
      for (unsigned i = 0; i < n; ++i)
        work(nodes[i]);
      for (unsigned i = 0; !constraints.empty() && i < n; ++i)
        for (const Constraint &constraint : constraints_at(nodes[i]))
          for (const Constraint::Term &term : constraint.terms)
            work(term.node);
    }
  };

  /// begin, begin + 1, ..., up to end.
  std::vector<unsigned> index_range(unsigned begin, unsigned end);

  struct CellFace
  {
    unsigned cell;
    unsigned face;
  };

  /// The faces of these cells that lie on the domain's boundary.
  std::vector<CellFace> boundary_faces(const CellTable &table, const std::vector<unsigned> &cells);

  /// For each node, the cells of a list that reach it, or those that it links.
  class NodeCells
  {
  public:
    enum class Nodes
    {
      reach,
      links
    };

    NodeCells(const CellTable &table, const std::vector<unsigned> &cells, Nodes which);

    struct List
    {
      const unsigned *first;
      const unsigned *last;
      const unsigned *begin() const { return first; }
      const unsigned *end() const { return last; }
    };

    List operator[](const unsigned node) const
    {
      return {entries.data() + starts[node], entries.data() + starts[node + 1]};
    }

  private:
    std::vector<unsigned> starts;
    std::vector<unsigned> entries;
  };
} // namespace Raspen::internal
