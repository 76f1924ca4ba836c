#pragma once

#include <raspen/mesh/internal/gmsh_entities.h>
#include <raspen/mesh/internal/periodic_links.h>

namespace Raspen::internal
{
  /// The links of a file that starts with $MeshFormat. Gmsh's library is not asked for them: it
  /// would refuse the whole mesh for a flaw in this section. Throws InputError.
  std::vector<PeriodicLink> read_periodic_section(const std::string &file, double version,
                                                  GmshEncoding encoding);
} // namespace Raspen::internal
