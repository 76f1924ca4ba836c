#pragma once

#include <raspen/algebra/basis_value.h>
#include <raspen/space/internal/space.h>

namespace Raspen::internal
{
  /// Many functions, each on a copy of the cells around its unknowns. An array for each over the
  /// whole mesh would grow with their number, and this grows only with their overlap.
  struct Supports
  {
    /// Any rank may give any value, once; a zero counts too. All ranks call this.
    Supports(const Space &space, const std::vector<BasisValue> &values);

    /// The copies of this rank's cells, with what it takes to draw them.
    CellPool cells;

    /// For each of those: the owned cell that it copies, and the function that it bears. The
    /// functions rise.
    std::vector<unsigned> originals;
    std::vector<unsigned> functions;

    /// By field, then node.
    std::vector<std::vector<double>> at_nodes;
  };
} // namespace Raspen::internal
