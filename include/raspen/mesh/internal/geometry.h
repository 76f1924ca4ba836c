// The shapes of a table's cells.
#pragma once

#include <raspen/mesh/internal/cell_table.h>

#include <array>
#include <string>
#include <vector>

namespace Raspen::internal
{
  struct BoundingBox
  {
    Coordinates lower{};
    Coordinates upper{};
  };

  /// The map from the reference cell to a cell, at one point.
  struct PointGeometry
  {
    PointGeometry(const CellTable &table, unsigned cell, const Rule &rule, unsigned point);

    /// From the derivatives of the position along each reference coordinate.
    explicit PointGeometry(const std::array<Coordinates, 3> &tangent);

    /// inverse[e][d] is the derivative of reference coordinate e along x_d.
    std::array<Coordinates, 3> inverse{};

    /// The ratio of volumes. Not positive if the cell is inverted or flat.
    double determinant = 0;

    /// What an integral takes: that ratio or, on a face, that of areas, and 2 pi x if x is a
    /// radius.
    double measure = 0;

    /// On a face, the outward unit normal.
    Coordinates normal{};
  };

  /// The derivatives of the position along each reference coordinate.
  std::array<Coordinates, 3> tangents_of(const CellTable &table, unsigned cell, const Rule &rule,
                                         unsigned point);

  Coordinates position_of(const CellTable &table, unsigned cell, const Rule &rule, unsigned point);

  /// The image of a reference point if the cell were straight, with its nodes at `points`.
  Coordinates straight_position(const CellTable &table, const std::vector<Coordinates> &points,
                                unsigned cell, const Coordinates &reference);

  /// One field's ShapeTable::shapes on a real cell.
  std::vector<double> real_shapes(const CellTable &table, unsigned cell, const Rule &rule,
                                  unsigned field);

  /// The integral of 1 over a cell or, with a face's rule, over that face.
  double measure_of(const CellTable &table, unsigned cell, const Rule &rule);

  /// The side of a square or cube of its size; for a simplex, of one that such simplices fill.
  double side_of(const CellTable &table, unsigned cell);

  /// The second derivative of x_m by the reference coordinates, transformed to the directions d and
  /// k, at 9 m + 3 d + k. The point is one of the element's rule `cell`.
  std::array<double, 27> curvature_of(const CellTable &table, unsigned cell, unsigned point);

  /// The mean of its vertices.
  Coordinates face_centre(const CellTable &table, unsigned cell, unsigned face);

  double distance(const Coordinates &a, const Coordinates &b);

  /// "(x, y)", for messages.
  std::string point_text(const Coordinates &point, unsigned dim);
} // namespace Raspen::internal
