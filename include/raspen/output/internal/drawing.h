#pragma once

#include <raspen/mesh/internal/cell_pool.h>

#include <cstdint>
#include <vector>

namespace Raspen::internal
{
  /// A rank's owned cells as VTK's. A straight hypercube is cut along its nodes into linear cells.
  /// A curved cell is one of VTK's own of a higher order, which has evenly spaced points.
  class Drawing
  {
  public:
    /// The pool must outlive it.
    explicit Drawing(const CellPool &cells);

    /// From n numbers at each node of the pool to n at each point.
    std::vector<double> at_points(const std::vector<double> &at_nodes, unsigned n) const;

    std::uint8_t vtk_type = 0;
    unsigned pieces_per_cell = 1;
    unsigned points_per_piece = 0;
    std::vector<std::int32_t> connectivity;
    std::vector<Coordinates> points;

  private:
    void draw_straight();
    void draw_curved();

    const CellPool &cells;

    /// If it is curved: the points of a cell, and for each point its first place in `connectivity`.
    Rule lattice;
    std::vector<std::size_t> sources;
  };
} // namespace Raspen::internal
