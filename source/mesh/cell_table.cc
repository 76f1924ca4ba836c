#include <raspen/base/internal/text.h>
#include <raspen/mesh/internal/cell_table.h>

#include <cmath>
#include <numeric>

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
    for (const unsigned cell : cells)
      for (unsigned face = 0; face < n_faces; ++face)
        if (table.boundary_id(cell, face) != CellTable::interior)
          faces.push_back({cell, face});
    return faces;
  }

  NodeCells::NodeCells(const CellTable &table, const std::vector<unsigned> &cells,
                       const unsigned n_corners)
    : starts(table.n_nodes() + 1, 0), entries(cells.size() * n_corners)
  {
    for (const unsigned cell : cells)
      for (unsigned i = 0; i < n_corners; ++i)
        ++starts[table.nodes_of(cell)[i] + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<unsigned> next = starts;
    for (const unsigned cell : cells)
      for (unsigned i = 0; i < n_corners; ++i)
        entries[next[table.nodes_of(cell)[i]]++] = cell;
  }

  namespace
  {
    std::array<Coordinates, 3> tangents(const Corners &corners, const ShapeTable &shapes,
                                        const unsigned point)
    {
      // Differences of vertices keep them exact far from the origin.
      const unsigned dim = shapes.dim;
      std::array<Coordinates, 3> tangent{};
      for (unsigned e = dim; e < 3; ++e)
        tangent[e][e] = 1;
      for (unsigned v = 1; v < shapes.n_vertices; ++v)
      {
        const double *const slope =
          &shapes.vertex_shapes[(point * shapes.n_vertices + v) * (dim + 1) + 1];
        for (unsigned e = 0; e < dim; ++e)
          for (unsigned d = 0; d < 3; ++d)
            tangent[e][d] += slope[e] * (corners[v][d] - corners[0][d]);
      }
      return tangent;
    }
  } // namespace

  PointGeometry::PointGeometry(const std::array<Coordinates, 3> &tangent)
  {
    for (unsigned e = 0; e < 3; ++e)
    {
      const Coordinates &a = tangent[(e + 1) % 3];
      const Coordinates &b = tangent[(e + 2) % 3];
      inverse[e] = {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2],
                    a[0] * b[1] - a[1] * b[0]};
    }
    for (unsigned d = 0; d < 3; ++d)
      measure += tangent[0][d] * inverse[0][d];
    const double reciprocal = 1 / measure;
    for (Coordinates &row : inverse)
      for (double &entry : row)
        entry *= reciprocal;
  }

  PointGeometry::PointGeometry(const CellTable &table, const unsigned cell,
                               const ShapeTable &shapes, const unsigned point)
    : PointGeometry(tangents(corners_of(table, table.points, cell), shapes, point))
  {
    const unsigned dim = shapes.dim;
    if (!shapes.normal)
      return;
    // Nanson's formula.
    for (unsigned e = 0; e < dim; ++e)
      for (unsigned d = 0; d < dim; ++d)
        normal[d] += (*shapes.normal)[e] * inverse[e][d];
    const double length = std::hypot(normal[0], normal[1], normal[2]);
    measure *= length;
    for (double &component : normal)
      component /= length;
  }

  Coordinates position_of(const CellTable &table, const unsigned cell, const ShapeTable &shapes,
                          const unsigned point)
  {
    const Corners corners = corners_of(table, table.points, cell);
    Coordinates position{};
    for (unsigned v = 0; v < shapes.n_vertices; ++v)
    {
      const double weight =
        shapes.vertex_shapes[(point * shapes.n_vertices + v) * (shapes.dim + 1)];
      for (unsigned d = 0; d < 3; ++d)
        position[d] += weight * corners[v][d];
    }
    return position;
  }

  std::vector<double> real_shapes(const CellTable &table, const unsigned cell,
                                  const ShapeTable &shapes)
  {
    std::vector<double> result = shapes.shapes;
    const std::size_t dim = shapes.dim;
    for (std::size_t q = 0; q < shapes.n_points(); ++q)
    {
      const PointGeometry geometry(table, cell, shapes, q);
      for (std::size_t k = q * shapes.n_shapes * (dim + 1);
           k < (q + 1) * shapes.n_shapes * (dim + 1); k += dim + 1)
        for (std::size_t d = 0; d < dim; ++d)
        {
          result[k + 1 + d] = 0;
          for (std::size_t e = 0; e < dim; ++e)
            result[k + 1 + d] += geometry.inverse[e][d] * shapes.shapes[k + 1 + e];
        }
    }
    for (std::size_t k = 0; k < shapes.n_points() * (dim + 1); ++k)
      table.distribute(cell, &result[k / (dim + 1) * shapes.n_shapes * (dim + 1) + k % (dim + 1)],
                       dim + 1);
    return result;
  }

  double measure_of(const CellTable &table, const unsigned cell, const ShapeTable &shapes)
  {
    double sum = 0;
    for (unsigned q = 0; q < shapes.n_points(); ++q)
      sum += shapes.weights[q] * PointGeometry(table, cell, shapes, q).measure;
    return sum;
  }

  Coordinates face_centre(const CellTable &table, const unsigned cell, const unsigned face)
  {
    const ReferenceElement::Face &reference = table.element->faces[face];
    const Corners corners = corners_of(table, table.points, cell);
    Coordinates centre{};
    for (unsigned v = 0; v < reference.n_vertices; ++v)
      for (unsigned d = 0; d < 3; ++d)
        centre[d] += corners[reference.nodes[v]][d] / reference.n_vertices;
    return centre;
  }

  std::string point_text(const Coordinates &point, const unsigned dim)
  {
    std::vector<std::string> pieces;
    for (unsigned d = 0; d < dim; ++d)
      pieces.push_back(short_text(point[d]));
    return "(" + join(pieces) + ")";
  }

  void place_hanging_corners(const CellTable &table, const unsigned code, Corners &corners)
  {
    const Corners listed = corners;
    const unsigned child = code % 8;
    for (unsigned v = 0; v < table.element->n_vertices(); ++v)
      if (table.hanging->replaces(code, v) != 0)
      {
        // It is the middle of the parent's edge or face between that vertex and the child's corner.
        const unsigned along = v ^ child;
        corners[v] = {};
        for (unsigned other = 0; other < table.element->n_vertices(); ++other)
          if (((other ^ child) & ~along) == 0)
            for (unsigned d = 0; d < 3; ++d)
              corners[v][d] += std::ldexp(listed[other][d], -__builtin_popcount(along));
      }
  }

  Coordinates position_of_node(const CellTable &table, const unsigned cell, const unsigned node)
  {
    const unsigned code = table.hanging_code(cell);
    if (code == 0 || table.hanging->replaces(code, node) == 0)
      return position_of(table, cell, table.element->at_nodes, node);
    const auto shapes = table.element->vertex_shapes(table.element->nodes[node]);
    Coordinates position{};
    for (unsigned v = 0; v < table.element->n_vertices(); ++v)
      for (unsigned d = 0; d < 3; ++d)
        position[d] += shapes[v][0] * table.points[table.nodes_of(cell)[v]][d];
    return position;
  }
} // namespace Raspen::internal
