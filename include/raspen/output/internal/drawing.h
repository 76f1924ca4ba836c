#pragma once

#include <raspen/mesh/internal/cell_pool.h>

#include <algorithm>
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

    const Coordinates &point(const std::size_t k) const
    {
      return sources.empty() ? cells.points[k] : curved_points[k];
    }

    /// The points of all pieces of a cell.
    void connect(const std::size_t cell, std::int32_t *points) const
    {
      if (!sources.empty())
        std::copy_n(&connectivity[cell * points_per_piece], points_per_piece, points);
      for (const unsigned i : nodes)
        *points++ = static_cast<std::int32_t>(cells.nodes_of(cell)[i]);
    }

    /// From n numbers at each node of the pool to the n at a point.
    void sample(const std::vector<double> &at_nodes, const unsigned n, const std::size_t point,
                double *values) const
    {
      if (!sources.empty())
        return interpolate(at_nodes, n, point, values);
      for (unsigned k = 0; k < n; ++k)
        values[k] = at_nodes[point * n + k];
    }

    std::uint8_t vtk_type = 0;
    unsigned pieces_per_cell = 1;
    unsigned points_per_piece = 0;
    std::size_t n_points = 0;

  private:
    void draw_straight();
    void draw_curved();
    void interpolate(const std::vector<double> &at_nodes, unsigned n, std::size_t point,
                     double *values) const;

    const CellPool &cells;

    /// If it is straight: the element's nodes for one piece after the other.
    std::vector<unsigned> nodes;
    /// If it is curved: the points of a cell, and for each point its first place in `connectivity`.
    Rule lattice;
    std::vector<std::size_t> sources;
    std::vector<std::int32_t> connectivity;
    std::vector<Coordinates> curved_points;
  };
} // namespace Raspen::internal
