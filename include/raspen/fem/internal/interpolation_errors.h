#pragma once

#include <raspen/fem/internal/global_system.h>

namespace Raspen::internal
{
  /// For each owned cell, an estimate of the largest error of interpolation, in units of each
  /// field's scale. It comes from the jumps of the gradient at the cell's vertices, as in
  /// Zienkiewicz and Zhu's estimator. All ranks call this.
  std::vector<double> interpolation_errors(const GlobalSystem &system, const Vector &u,
                                           const std::vector<double> &scales);
} // namespace Raspen::internal
