#pragma once

#include <raspen/mesh/internal/mesh_settings.h>

#include <string>

namespace Raspen::internal
{
  /// Checks a generator's name and arguments, and returns the arguments with those left out added.
  std::string complete_arguments(const MeshSettings &settings, unsigned dim);

  /// The generator's name as deal.II spells it.
  std::string generator_name(const MeshSettings &settings);

  /// A line for each generator, with its arguments and their defaults.
  std::string generator_help();
} // namespace Raspen::internal
