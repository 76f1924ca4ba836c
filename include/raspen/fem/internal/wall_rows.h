#pragma once

#include <raspen/fem/internal/physics.h>
#include <raspen/fem/internal/region.h>
#include <raspen/fem/wall_node.h>
#include <raspen/mesh/internal/cell_table.h>
#include <raspen/mesh/internal/reference_element.h>

namespace Raspen::internal
{
  /// The rows that a model replaces at boundary nodes, over some cells of a table. They are few, so
  /// this goes point by point.
  class WallRows
  {
  public:
    /// The first two must outlive it.
    WallRows(const Physics &physics, const CellTable &table, const std::vector<unsigned> &cells,
             const Numbering &numbering);

    void locate_entries(const SparsityPattern &pattern);

    // Each replaces these rows in what the Assembler's function of that name has given. Null is
    // left out.
    void jacobian(const double *u, SparseMatrix *matrix, double *residual);
    void term_sizes(const double *u, double *sizes);
    void node_rows(const double *u, const double *marks, double *rows, double *blocks);
    void clear(double *vector) const;

    /// By position.
    std::map<unsigned, WallNode> nodes;

  private:
    /// One cell's share of one row.
    struct Share
    {
      unsigned row;
      unsigned shape;
      const WallNode *node;
      /// By shape function and field.
      std::vector<unsigned> offsets;
    };

    /// Calls `take(share, columns, value, derivatives)` at each point, for the rows that `wants`.
    template <typename Wants, typename Take>
    void integrate(const double *u, bool with_derivatives, const Wants &wants, const Take &take);

    std::vector<unsigned> find_nodes(const CellTable &table, const std::vector<unsigned> &cells,
                                     const Numbering &numbering);

    const Physics &physics;
    const ReferenceElement &element;
    Region region;
    /// For each of its cells: the shares, the positions by shape function and field, and the slots
    /// of the shape functions by point.
    std::vector<std::vector<Share>> shares;
    std::vector<std::vector<unsigned>> columns;
    std::vector<std::vector<double>> shapes;
  };
} // namespace Raspen::internal
