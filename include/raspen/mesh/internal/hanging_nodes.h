#pragma once

#include <raspen/mesh/internal/reference_element.h>

namespace Raspen::internal
{
  /// A hanging node is no node of a table. Where a cell has one, it lists its parent's node of the
  /// same number, which is one of the coarser neighbour's. The values at its true nodes follow by
  /// interpolation. So patterns, halos and overlaps need know nothing of constraints.
  ///
  /// A cell's code is 0 if nothing hangs. Otherwise its lowest three bits say which child it is.
  /// The next three say, by their normals, which of the faces at its parent's corner hang, and the
  /// last three, by direction, which of the edges there do.
  class HangingNodes
  {
  public:
    explicit HangingNodes(const ReferenceElement &element);

    static unsigned face_bit(const unsigned normal) { return 8U << normal; }
    static unsigned edge_bit(const unsigned direction) { return 64U << direction; }

    /// The bits of the hanging faces and edges on which a node lies.
    unsigned replaces(const unsigned code, const unsigned node) const
    {
      return rows[code % 8][node].lies_on & code;
    }

    /// From the values at the listed nodes to those at the true ones, in place.
    void interpolate(unsigned code, double *values, std::size_t stride = 1) const;

    /// The transpose: from what belongs to each true node to what belongs to each listed one.
    void distribute(unsigned code, double *values, std::size_t stride = 1) const;

  private:
    struct Term
    {
      unsigned node;
      double weight;
    };
    struct Row
    {
      unsigned lies_on = 0;
      std::vector<Term> terms;
    };

    /// By child and node.
    std::vector<std::vector<Row>> rows;
  };
} // namespace Raspen::internal
