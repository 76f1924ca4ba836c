// All that differs between versions of deal.II in what raspen uses. It does without the parts that
// changed most: AffineConstraints, SolutionTransfer, DataOut, ParameterHandler and the vectors'
// import().
#pragma once

#include <deal.II/base/config.h>

namespace Raspen::internal
{
  /// The orientation of a face that is neither flipped nor turned.
  constexpr unsigned char standard_orientation = DEAL_II_VERSION_GTE(9, 7, 0) ? 0 : 1;
} // namespace Raspen::internal
