#pragma once

#include <raspen/mesh/internal/cell_table.h>
#include <raspen/mesh/internal/mesh.h>

#include <cmath>

namespace Raspen::internal
{
  /// A point in the reference coordinates of a cell.
  struct Location
  {
    unsigned cell = 0;
    Coordinates reference{};
    /// How far outside the cell it lies, in units of the cell; not positive inside.
    double distance = HUGE_VAL;
  };

  /// Where a point lies relative to one cell, whose nodes are at `points`.
  Location locate_in(const CellTable &table, const std::vector<Coordinates> &points, unsigned cell,
                     const Coordinates &point, const Coordinates &guess = {0.3, 0.3, 0.3});

  BoundingBox extent_of(const CellTable &table, const std::vector<Coordinates> &points,
                        unsigned cell);

  /// Finds points among the first cells of a table. Threads may share it.
  class Locator
  {
  public:
    /// The table and the places of its nodes must outlive it.
    Locator(const CellTable &table, const std::vector<Coordinates> &points, unsigned n_cells);
    ~Locator();

    /// The cell that holds the point, or else a nearest one. The hint is tried first.
    Location find(const Coordinates &point, unsigned hint) const;

    const CellTable &table;
    const std::vector<Coordinates> &points;
    const unsigned n_cells;

    /// Of all those cells, and the longest side of any one's.
    BoundingBox extent;
    double longest_side = 0;

  private:
    struct Tree;

    std::unique_ptr<Tree> tree;
  };
} // namespace Raspen::internal
