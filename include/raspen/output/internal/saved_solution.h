// From the pieces of a checkpoint to the vectors of a system. All ranks call these functions.

#pragma once

#include <raspen/fem/internal/global_system.h>
#include <raspen/output/internal/checkpoint_files.h>

namespace Raspen::internal
{

  /// How the nodes of a mesh lie in a saved one.
  struct Coverage
  {
    /// Those that are more than a cell away from it.
    GlobalIndex outside = 0;
    /// Those that are none of its nodes.
    GlobalIndex unmatched = 0;
  };

  /// Interpolates the first saved vectors into these, going by position and by the fields' names.
  /// Other fields, and nodes outside, keep their values. Throws InputError.
  Coverage restore(const StoredCheckpoint &saved, const GlobalSystem &system,
                   std::vector<Vector> &vectors);

  /// The model's state by owned cell, point and variable: that of the nearest saved point, and zero
  /// outside the saved mesh. Throws InputError.
  std::vector<double> restored_state(const StoredCheckpoint &saved, const GlobalSystem &system);
} // namespace Raspen::internal
