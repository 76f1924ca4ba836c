#pragma once

#include <raspen/base/communicator.h>
#include <raspen/mesh/internal/hanging_nodes.h>
#include <raspen/mesh/internal/reference_element.h>

#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// Some cells of a mesh with their nodes: a rank's, or a subdomain's. Cells keep the order of
  /// vertices that deal.II gave them, so a shape function means the same in every table.
  struct CellTable
  {
    /// In place of a boundary id, on a face inside the domain.
    static constexpr unsigned interior = -1;

    unsigned n_nodes() const { return node_ids.size(); }
    unsigned n_cells() const { return cell_ids.size(); }

    const unsigned *nodes_of(const unsigned cell) const
    {
      return &cell_nodes[std::size_t(cell) * element->n_nodes()];
    }

    unsigned boundary_id(const unsigned cell, const unsigned face) const
    {
      return boundary_ids[std::size_t(cell) * element->n_faces() + face];
    }

    unsigned hanging_code(const unsigned cell) const { return hanging ? hanging_codes[cell] : 0; }

    /// Turns the values of a cell's shape functions into the weights of its listed nodes.
    void distribute(const unsigned cell, double *values, const std::size_t stride = 1) const
    {
      if (hanging_code(cell) != 0)
        hanging->distribute(hanging_codes[cell], values, stride);
    }

    std::shared_ptr<const ReferenceElement> element;
    /// Set on an adapted mesh, with a code for each cell.
    std::shared_ptr<const HangingNodes> hanging;
    std::vector<unsigned short> hanging_codes;
    /// On a mesh that is only a coarser level of the problem's, the mean side of a cell; otherwise
    /// 0.
    double coarse_cell_size = 0;

    std::vector<GlobalIndex> node_ids;
    std::vector<Coordinates> points;

    std::vector<GlobalIndex> cell_ids;
    std::vector<unsigned> cell_nodes;
    std::vector<unsigned> materials;
    std::vector<unsigned> boundary_ids;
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

  /// For each node, the cells of a list that have it among their first `n_corners` nodes.
  class NodeCells
  {
  public:
    NodeCells(const CellTable &table, const std::vector<unsigned> &cells, unsigned n_corners);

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

  using Corners = std::array<Coordinates, 8>;

  /// Moves those of a cell's listed vertices that stand for hanging ones to where these are.
  void place_hanging_corners(const CellTable &table, unsigned code, Corners &corners);

  /// The true vertices of a cell, if the table's nodes are at `points`.
  inline Corners corners_of(const CellTable &table, const std::vector<Coordinates> &points,
                            const unsigned cell)
  {
    Corners corners;
    const unsigned *const nodes = table.nodes_of(cell);
    for (unsigned v = 0; v < table.element->n_vertices(); ++v)
      corners[v] = points[nodes[v]];
    if (const unsigned code = table.hanging_code(cell); code != 0)
      place_hanging_corners(table, code, corners);
    return corners;
  }

  /// The map from the reference cell to a cell, at one point. It is linear in each direction.
  struct PointGeometry
  {
    PointGeometry(const CellTable &table, unsigned cell, const ShapeTable &shapes, unsigned point);

    /// From the derivatives of the position along each reference coordinate.
    explicit PointGeometry(const std::array<Coordinates, 3> &tangent);

    /// inverse[e][d] is the derivative of reference coordinate e along x_d.
    std::array<Coordinates, 3> inverse{};
    /// The ratio of volumes or, on a face, of areas. Not positive if the cell is inverted or flat.
    double measure = 0;
    /// On a face, the outward unit normal.
    Coordinates normal{};
  };

  Coordinates position_of(const CellTable &table, unsigned cell, const ShapeTable &shapes,
                          unsigned point);

  /// Where a cell's listed node lies, going by the vertices.
  Coordinates position_of_node(const CellTable &table, unsigned cell, unsigned node);

  /// ShapeTable::shapes on a real cell, for its listed nodes.
  std::vector<double> real_shapes(const CellTable &table, unsigned cell, const ShapeTable &shapes);

  /// The volume of a cell or, with a face's table, the area of that face.
  double measure_of(const CellTable &table, unsigned cell, const ShapeTable &shapes);

  Coordinates face_centre(const CellTable &table, unsigned cell, unsigned face);

  /// "(x, y)", for messages.
  std::string point_text(const Coordinates &point, unsigned dim);
} // namespace Raspen::internal
