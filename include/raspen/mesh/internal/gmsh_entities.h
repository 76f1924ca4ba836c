#pragma once

#include <string>
#include <unordered_map>
#include <vector>

namespace Raspen::internal
{
  enum class GmshEncoding
  {
    text,
    binary
  };

  struct GmshElementType
  {
    /// The vertices whose linear shape function does not vanish at a node. Only for simplices and
    /// hypercubes.
    std::vector<unsigned> vertices_around(int node) const;

    std::string name;
    int dim = 0;
    int order = 0;
    int n_nodes = 0;
    /// They are the first nodes.
    int n_vertices = 0;
    /// By node, `dim` coordinates in Gmsh's reference cell.
    std::vector<double> local_coordinates;
  };

  /// Gmsh must have been initialised. Throws InputError.
  GmshElementType gmsh_element_type(int type);

  /// Whether a binary file, which starts with $MeshFormat, has another order of bytes than this
  /// machine. Throws InputError.
  bool has_reversed_bytes(const std::string &file);

  /// By the number of an element.
  using GmshEntities = std::unordered_map<std::size_t, int>;

  /// In format 2, Gmsh gives an element the groups of its entity, though other programs put one
  /// entity into several groups. This is the file with an entity for each group. The entities that
  /// the elements had go to `former`. Gmsh must have been initialised. Throws InputError.
  std::string with_groups_for_entities(const std::string &file, GmshEncoding encoding,
                                       GmshEntities &former);
} // namespace Raspen::internal
