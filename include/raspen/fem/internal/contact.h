#pragma once

#include <raspen/algebra/vector.h>

#include <vector>

namespace Raspen::internal
{
  class GlobalSystem;

  /// Where a solution meets its bounds, and what they do to it. A force is positive where it raises
  /// the field.
  struct Contact
  {
    /// For a system with bounds. All ranks call this.
    Contact(GlobalSystem &system, const Vector &u);

    /// By unknown: see Bounds::sides_at(); the force on it, and the same from the sections on the
    /// boundary alone; and the force on a unit of its volume or surface.
    Vector sides;
    Vector forces;
    Vector forces_on_boundary;
    Vector pressures;

    /// Of one Bound section, by field.
    struct Totals
    {
      /// The volume or surface that the nodes in contact stand for.
      std::vector<double> extent;
      std::vector<double> force;
      /// The largest pressure, in absolute value.
      std::vector<double> peak;
    };
    std::vector<Totals> sections;
  };
} // namespace Raspen::internal
