#pragma once

#include <string>

namespace Raspen::internal
{
  enum class GmshEncoding
  {
    text,
    binary
  };

  /// In format 2, Gmsh gives an element the groups of its entity, though other programs put one
  /// entity into several groups. This is the file with an entity for each group. Gmsh must have
  /// been initialised. Throws InputError.
  std::string with_groups_for_entities(const std::string &file, GmshEncoding encoding);
} // namespace Raspen::internal
