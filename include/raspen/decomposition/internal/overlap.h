#pragma once

#include <raspen/decomposition/internal/partition.h>

#include <vector>

namespace Raspen::internal
{
  /// The cells of one subdomain, as positions in a pool.
  struct Patch
  {
    unsigned number = 0;
    std::vector<unsigned> core;
    std::vector<unsigned> overlap;
    /// One layer more. It tells which nodes are on the artificial boundary, and carries the flux of
    /// a Robin condition.
    std::vector<unsigned> ring;
  };

  /// Gives each subdomain to the rank that owns most of its core, and grows it there, a layer in
  /// each round of messages. `pool` starts as a copy of the mesh's and gets the cells that arrive.
  std::vector<Patch> grow_patches(CellPool &pool, const Partition &partition, unsigned layers,
                                  OverlapShape shape);
} // namespace Raspen::internal
