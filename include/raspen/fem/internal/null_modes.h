#pragma once

#include <raspen/fem/internal/global_system.h>
#include <raspen/fem/internal/pieces.h>

#include <vector>

namespace Raspen::internal
{
  /// A change of the solution on one piece of the mesh that no equation determines.
  struct NullMode
  {
    enum class Kind
    {
      /// Constants, which turn each solution into another.
      shift,
      /// A rotation of the body as it is at the start, perhaps with a shift.
      rotation,
      /// Fields whose equations add up to a constant, but depend on their level.
      level
    };

    Kind kind = Kind::shift;

    /// The shares of each field's constant, and then of each rotation of the first fields.
    std::vector<double> weights;
  };

  /// The values of those constants and rotations for a field at a node of the pool.
  void evaluate_rigid_modes(const GlobalSystem &system, const Vector &ghosted_start,
                            Space::Unknown at, std::vector<double> &values);

  /// Under a finite strain, a load may hold a body that is free to turn at rest.
  enum class Rotations
  {
    held,
    free
  };

  /// By piece, for a system without anchors, at its present time. All ranks call this.
  std::vector<std::vector<NullMode>> find_null_modes(GlobalSystem &system, const Pieces &pieces,
                                                     Rotations rotations);
} // namespace Raspen::internal
