#pragma once

#include <raspen/mesh/internal/generator_size.h>
#include <raspen/mesh/internal/mesh_settings.h>

#include <string>

namespace Raspen::internal
{
  struct GeneratorCall
  {
    /// With those that were left out.
    std::string arguments;
    GeneratorSize size;
  };

  /// Checks a generator's name and arguments, and the size of its mesh.
  GeneratorCall checked_generator_call(const MeshSettings &settings, unsigned dim);

  /// The generator's name as deal.II spells it.
  std::string generator_name(const MeshSettings &settings);

  /// A line for each generator, with its arguments and their defaults.
  std::string generator_help();
} // namespace Raspen::internal
