#pragma once

#include <raspen/base/internal/formula.h>

namespace Raspen::internal
{
  /// The same formulas with the same derivatives, but with a round-off that falls with the fields.
  ///
  /// A stress such as F - F^-T is a small difference of terms near 1. Here each operation passes on
  /// its value at zero fields and its increment from that, so that only increments cancel.
  std::vector<Expression> accurate_near_zero(const std::vector<Expression> &formulas);
} // namespace Raspen::internal
