#pragma once

#include <raspen/fem/internal/global_system.h>

#include <string>
#include <vector>

namespace Raspen::internal
{
  /// A warning for each Neumann section that a later one replaces on some face, for some field.
  /// All ranks call this, and get the same.
  std::vector<std::string> hidden_neumann_warnings(const GlobalSystem &system);
} // namespace Raspen::internal
