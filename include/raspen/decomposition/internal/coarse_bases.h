#pragma once

#include <raspen/algebra/internal/prolongation.h>
#include <raspen/decomposition/internal/partition.h>
#include <raspen/fem/internal/global_system.h>

#include <vector>

// Both give each field functions of its own. All ranks call them.

namespace Raspen::internal
{
  /// Whether the grid of hat_functions() is coarser than the mesh.
  bool is_finer_than_hats(const Mesh &mesh, const Partition &partition,
                          const SchwarzSettings &settings);

  /// The hats of a coarse grid over the mesh's extent before Map, with the mesh's type of cell.
  /// Throws InputError if that grid is not coarser than the mesh.
  std::vector<BasisValue> hat_functions(const GlobalSystem &system, const Partition &partition,
                                        const SchwarzSettings &settings);

  /// The reduced GDSW space of Dohrmann and Widlund, with their weights by inverse distance: a
  /// function for each place where the most subdomains meet, harmonic inside each subdomain.
  std::vector<BasisValue> rgdsw_functions(const GlobalSystem &system, const Partition &partition);
} // namespace Raspen::internal
