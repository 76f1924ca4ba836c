#pragma once

#include <raspen/base/communicator.h>

namespace Raspen
{
  /// One value of a coarse basis function.
  struct BasisValue
  {
    GlobalIndex unknown;
    /// Any number below 2^62 that tells the function from the others.
    GlobalIndex function;
    double value;
  };
} // namespace Raspen
