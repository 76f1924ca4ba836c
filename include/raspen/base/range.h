#pragma once

#include <limits>

namespace Raspen
{
  /// The values that a number may take. By default, all finite ones.
  struct Range
  {
    double lower = -std::numeric_limits<double>::infinity();
    double upper = std::numeric_limits<double>::infinity();
    bool includes_lower = false;
    bool includes_upper = false;

    static Range at_least(const double bound) { return {bound, Range().upper, true, false}; }
    static Range above(const double bound) { return {bound, Range().upper, false, false}; }

    bool contains(const double value) const
    {
      return (includes_lower ? value >= lower : value > lower) &&
             (includes_upper ? value <= upper : value < upper);
    }
  };
} // namespace Raspen
