#pragma once

#include <array>

namespace Raspen
{
  /// A node on the boundary, at which a model replaces a field's row.
  struct WallNode
  {
    /// Outward and of length 1; at a corner, the mean of its sides'.
    std::array<double, 3> normal{};
    bool is_corner = false;
    /// The integral of its shape function over the boundary, and the volume of the cells that touch
    /// it.
    double area = 0;
    double volume = 0;
  };
} // namespace Raspen
