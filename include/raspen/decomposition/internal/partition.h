#pragma once

#include <raspen/mesh/internal/mesh.h>
#include <raspen/solvers/internal/schwarz_settings.h>

#include <array>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// A number for each direction; 1 beyond the dimension.
  using Counts = std::array<unsigned, 3>;

  /// The subdomains without their overlap. None is empty.
  struct Partition
  {
    unsigned n_subdomains = 1;
    /// The subdomain of each owned cell.
    std::vector<unsigned> of_cell;
    /// Set if they are boxes.
    std::optional<Counts> boxes;
  };

  /// About this many boxes over the mesh, as near to cubes in cells as may be.
  Counts boxes_like(const Mesh &mesh, double n_boxes);

  /// Whether the mesh has the cells for the subdomains that the settings ask for.
  bool can_partition(const Mesh &mesh, const SchwarzSettings &settings);

  /// Whether the mesh is a box with at least so many cells along each direction, or another mesh
  /// with so many in all.
  bool has_cells_for(const Mesh &mesh, const Counts &counts);

  /// Boxes or METIS parts, as the settings say. Throws InputError. All ranks call this.
  Partition partition_mesh(const Mesh &mesh, const SchwarzSettings &settings);

  /// METIS' k-way partition of the graph of cells that share a face, computed on rank 0.
  std::vector<unsigned> partition_with_metis(const Mesh &mesh, unsigned n_parts);
} // namespace Raspen::internal
