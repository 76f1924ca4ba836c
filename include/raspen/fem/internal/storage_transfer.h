#pragma once

#include <raspen/fem/internal/global_system.h>
#include <raspen/space/internal/mesh_transfer.h>

// A time level on its way to an adapted mesh. `stored` are the integrals of what it stores against
// the shape functions. All ranks call these functions.

namespace Raspen::internal
{
  /// On the old mesh: `stored`, spread over each cell if it is lumped. Lumped amounts would differ
  /// between two meshes even for a straight profile.
  Vector spread_storage(GlobalSystem &system, const Vector &u, const Vector &stored);

  /// On the new one: takes u there, and returns `stored` for it, with the sum that `spread` has.
  Vector take_over_storage(GlobalSystem &system, const MeshTransfer &transfer, const Vector &spread,
                           Vector &u);
} // namespace Raspen::internal
