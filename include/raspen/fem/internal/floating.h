#pragma once

#include <raspen/fem/internal/global_system.h>

#include <cmath>
#include <vector>

namespace Raspen::internal
{
  /// A steady field with no Dirichlet value, whose sources and Neumann values do not depend on the
  /// solution. Its equations then add up to a constant, and have a solution only if that is zero.
  struct FloatingField
  {
    bool is_compatible() const { return std::abs(net_inflow) <= tolerance * gross_inflow; }

    unsigned field = 0;
    /// Whether a solution plus a constant is one too.
    bool is_shift_invariant = true;
    /// The integrals of the source and the Neumann values, and of their absolute values.
    double net_inflow = 0;
    double gross_inflow = 0;
    double volume = 0;
    /// How far the mesh may leave data that balance exactly off.
    double tolerance = 0;
  };

  // All ranks call these.

  /// The fields that no Dirichlet section holds anywhere.
  std::vector<unsigned> unheld_fields(const GlobalSystem &system);

  std::vector<FloatingField> floating_fields(GlobalSystem &system);

  /// The right-hand side that takes the net inflows out evenly.
  Vector balancing_load(const GlobalSystem &system, const std::vector<FloatingField> &fields);

  /// Gives the shift-invariant fields of u the means that they have in `start`.
  void keep_means(const GlobalSystem &system, const std::vector<FloatingField> &fields,
                  const Vector &start, Vector &u);
} // namespace Raspen::internal
