#pragma once

#include <raspen/mesh/internal/geometry.h>

#include <cmath>
#include <memory>
#include <vector>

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

  /// Where a table's cells are taken to lie. Its arguments must outlive it.
  struct Placement
  {
    /// Where they do.
    explicit Placement(const CellTable &table)
      : table(table), points(table.points), is_curved(table.element->is_curved())
    {}

    /// With straight edges, and their nodes at `points`.
    Placement(const CellTable &table, const std::vector<Coordinates> &points)
      : table(table), points(points), is_curved(false)
    {}

    /// Where a point lies relative to one cell.
    Location locate(unsigned cell, const Coordinates &point,
                    const Coordinates &guess = {0.3, 0.3, 0.3}) const;

    /// A box that holds the cell.
    BoundingBox extent_of(unsigned cell) const;

    const CellTable &table;
    const std::vector<Coordinates> &points;
    bool is_curved;
  };

  /// Finds points among the first cells of a table. Threads may share it.
  class Locator : public Placement
  {
  public:
    Locator(const Placement &placement, unsigned n_cells);
    ~Locator();

    /// The cell that holds the point, or else a nearest one. The hint is tried first.
    Location find(const Coordinates &point, unsigned hint) const;

    /// As Placement::locate().
    Location locate_in(unsigned cell, const Coordinates &point, const Coordinates &guess) const;
    /// Whether the cells are a grid with no gaps, so that no two of them meet at a slit.
    bool is_grid() const { return tree == nullptr; }

    const unsigned n_cells;

    /// Of all those cells, and the longest side of any one's.
    BoundingBox extent;
    double longest_side = 0;

  private:
    /// Sets those if the cells are equal boxes in rows, which share their vertices.
    bool find_grid();
    Location relative_to(const std::array<unsigned, 3> &index, const Coordinates &point) const;

    struct Tree;
    std::unique_ptr<Tree> tree;
    /// Without a tree: the cells along each direction, and how many there are in a unit of length.
    std::array<unsigned, 3> counts = {1, 1, 1};
    Coordinates densities{};
  };
} // namespace Raspen::internal
