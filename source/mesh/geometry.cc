#include <raspen/base/internal/text.h>
#include <raspen/mesh/internal/geometry.h>

#include <cmath>

namespace Raspen::internal
{
  std::array<Coordinates, 3> tangents_of(const CellTable &table, const unsigned cell,
                                         const Rule &rule, const unsigned point)
  {
    // Differences of points keep them exact far from the origin.
    const unsigned dim = rule.mapping.dim;
    const Coordinates &first = table.mapping_point(cell, 0);
    std::array<Coordinates, 3> tangent{};
    for (unsigned e = dim; e < 3; ++e)
      tangent[e][e] = 1;
    for (unsigned k = 1; k < rule.mapping.n_shapes; ++k)
    {
      const double *const slope = rule.mapping.slots(point, k) + 1;
      const Coordinates &x = table.mapping_point(cell, k);
      for (unsigned e = 0; e < dim; ++e)
        for (unsigned d = 0; d < 3; ++d)
          tangent[e][d] += slope[e] * (x[d] - first[d]);
    }
    return tangent;
  }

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
      determinant += tangent[0][d] * inverse[0][d];
    measure = determinant;
    const double reciprocal = 1 / determinant;
    for (Coordinates &row : inverse)
      for (double &entry : row)
        entry *= reciprocal;
  }

  PointGeometry::PointGeometry(const CellTable &table, const unsigned cell, const Rule &rule,
                               const unsigned point)
    : PointGeometry(tangents_of(table, cell, rule, point))
  {
    if (table.element->is_axisymmetric)
      measure *= 2 * M_PI * position_of(table, cell, rule, point)[0];
    if (!rule.normal)
      return;

    // Nanson's formula.
    const unsigned dim = rule.mapping.dim;
    for (unsigned e = 0; e < dim; ++e)
      for (unsigned d = 0; d < dim; ++d)
        normal[d] += (*rule.normal)[e] * inverse[e][d];
    const double length = std::hypot(normal[0], normal[1], normal[2]);
    measure *= length;
    for (double &component : normal)
      component /= length;
  }

  Coordinates position_of(const CellTable &table, const unsigned cell, const Rule &rule,
                          const unsigned point)
  {
    Coordinates position{};
    for (unsigned k = 0; k < rule.mapping.n_shapes; ++k)
    {
      const double weight = rule.mapping.value(point, k);
      const Coordinates &x = table.mapping_point(cell, k);
      for (unsigned d = 0; d < 3; ++d)
        position[d] += weight * x[d];
    }
    return position;
  }

  Coordinates straight_position(const CellTable &table, const std::vector<Coordinates> &points,
                                const unsigned cell, const Coordinates &reference)
  {
    const auto shapes = table.element->vertex_shapes(reference);
    Coordinates position{};
    for (unsigned v = 0; v < table.element->n_vertices(); ++v)
      for (unsigned d = 0; d < 3; ++d)
        position[d] += shapes[v][0] * points[table.nodes_of(cell)[v]][d];
    return position;
  }

  std::vector<double> real_shapes(const CellTable &table, const unsigned cell, const Rule &rule,
                                  const unsigned field)
  {
    const ShapeTable &shapes = table.element->shapes(rule, field);
    std::vector<double> result = shapes.shapes;
    const std::size_t dim = shapes.dim;
    for (std::size_t q = 0; q < shapes.n_points(); ++q)
    {
      const PointGeometry geometry(table, cell, rule, q);
      for (std::size_t i = 0; i < shapes.n_shapes; ++i)
        for (std::size_t d = 0; d < dim; ++d)
        {
          double &derivative = result[(q * shapes.n_shapes + i) * (dim + 1) + 1 + d] = 0;
          for (std::size_t e = 0; e < dim; ++e)
            derivative += geometry.inverse[e][d] * shapes.slots(q, i)[1 + e];
        }
    }
    return result;
  }

  double measure_of(const CellTable &table, const unsigned cell, const Rule &rule)
  {
    double sum = 0;
    for (unsigned q = 0; q < rule.n_points(); ++q)
      sum += rule.weight(q) * PointGeometry(table, cell, rule, q).measure;
    return sum;
  }

  double side_of(const CellTable &table, const unsigned cell)
  {
    const Rule &rule = table.element->cell;
    double volume = 0;
    double of_reference = 0;
    for (unsigned q = 0; q < rule.n_points(); ++q)
    {
      volume += rule.weight(q) * PointGeometry(table, cell, rule, q).determinant;
      of_reference += rule.weight(q);
    }
    return std::pow(volume / of_reference, 1. / table.element->dim);
  }

  std::array<double, 27> curvature_of(const CellTable &table, const unsigned cell,
                                      const unsigned point)
  {
    const ReferenceElement &element = *table.element;
    const PointGeometry at(table, cell, element.cell, point);
    std::array<double, 27> result{};
    for (unsigned e = 0; e < element.dim; ++e)
    {
      const std::array<Coordinates, 3> second = tangents_of(table, cell, element.slopes[e], point);
      for (unsigned f = 0; f < element.dim; ++f)
        for (unsigned k = 0; k < result.size(); ++k)
          result[k] += at.inverse[e][k / 3 % 3] * at.inverse[f][k % 3] * second[f][k / 9];
    }
    return result;
  }

  Coordinates face_centre(const CellTable &table, const unsigned cell, const unsigned face)
  {
    const ReferenceElement::Face &reference = table.element->faces[face];
    Coordinates centre{};
    for (unsigned v = 0; v < reference.n_vertices; ++v)
      for (unsigned d = 0; d < 3; ++d)
        centre[d] += table.mapping_point(cell, reference.nodes[v])[d] / reference.n_vertices;
    return centre;
  }

  double distance(const Coordinates &a, const Coordinates &b)
  {
    return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
  }

  std::string point_text(const Coordinates &point, const unsigned dim)
  {
    std::vector<std::string> pieces;
    for (unsigned d = 0; d < dim; ++d)
      pieces.push_back(short_text(point[d]));
    return "(" + join(pieces) + ")";
  }
} // namespace Raspen::internal
