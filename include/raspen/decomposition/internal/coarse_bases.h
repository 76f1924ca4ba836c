#pragma once

#include <raspen/algebra/internal/prolongation.h>
#include <raspen/decomposition/internal/partition.h>
#include <raspen/space/internal/space.h>

#include <vector>

// Both give each field functions of its own. All ranks call them.

namespace Raspen::internal
{
  /// On a box: a coarse grid of at least these cells, with as many as the boundary layers of a flow
  /// need and a factorisation affords. Galerkin's equations on a coarser one have no useful
  /// solution.
  Counts resolving_layers(const Mesh &mesh, Counts counts, double peclet_number);

  /// Whether such a grid of hat_functions() is coarser than the mesh.
  bool is_finer_than_hats(const Mesh &mesh, Counts least);

  /// The hats of a coarse grid over the mesh's extent before Map, with the mesh's type of cell.
  /// Fields of a higher degree than another get one that is twice as fine, which keeps a pressure
  /// stable.
  /// Throws InputError if that grid is not coarser than the mesh.
  std::vector<BasisValue> hat_functions(const Space &space, const Counts &counts,
                                        const SchwarzSettings &settings);

  /// The reduced GDSW space of Dohrmann and Widlund, with their weights by inverse distance: a
  /// function for each place where the most subdomains meet, harmonic inside each subdomain.
  std::vector<BasisValue> rgdsw_functions(const Space &space, const Partition &partition);
} // namespace Raspen::internal
