// What the equations are like before any solve. All ranks call these.
#pragma once

#include <raspen/space/internal/space_system.h>

namespace Raspen::internal
{
  struct Convection
  {
    /// The largest of any field's: its speed times the domain's width, over its diffusivity.
    double peclet_number = 0;
    /// Whether some field neither diffuses nor is carried along, as a pressure.
    bool has_multiplier = false;
  };

  /// For the state in which each field is as large everywhere as anywhere in the start.
  Convection convection_of(SpaceSystem &system);

  /// Whether a diffusivity changes by orders of magnitude between the start's least values and its
  /// largest, as that of dry and wet soil.
  bool has_degenerate_diffusion(SpaceSystem &system);
} // namespace Raspen::internal
