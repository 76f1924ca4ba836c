#pragma once

#include <raspen/algebra/internal/prolongation.h>
#include <raspen/decomposition/internal/partition.h>
#include <raspen/space/internal/space.h>

#include <vector>

// Both give each field functions of its own. All ranks call them.

namespace Raspen::internal
{
  /// Whether the grid of hat_functions() is coarser than the mesh.
  bool is_finer_than_hats(const Mesh &mesh, const Partition &partition,
                          const SchwarzSettings &settings);

  /// The hats of a coarse grid over the mesh's extent before Map, with the mesh's type of cell.
  /// Fields of a higher degree than another get one that is twice as fine, which keeps a pressure
  /// stable.
  /// Throws InputError if that grid is not coarser than the mesh.
  std::vector<BasisValue> hat_functions(const Space &space, const Partition &partition,
                                        const SchwarzSettings &settings);

  /// The reduced GDSW space of Dohrmann and Widlund, with their weights by inverse distance: a
  /// function for each place where the most subdomains meet, harmonic inside each subdomain.
  std::vector<BasisValue> rgdsw_functions(const Space &space, const Partition &partition);
} // namespace Raspen::internal
