#pragma once

#include <raspen/mesh/internal/mesh_file.h>

namespace Raspen::internal
{
  /// An entry of Gmsh's $Periodic section: one entity of the geometry is a copy of another. Files
  /// differ in how much they tell of it, so all but the dimension and the tags may be missing.
  struct PeriodicLink
  {
    /// Of nodes or of vertices.
    struct Pair
    {
      std::size_t copy = 0;
      std::size_t original = 0;
    };

    /// The tags of the entities, and their dimension.
    int copy = 0;
    int original = 0;
    unsigned dim = 0;
    /// Not yet known to be rigid, or to fit the pairs.
    std::optional<Motion> motion;
    /// As it is read, Gmsh's nodes; then the mesh's vertices, with -1 for a node that is none.
    std::vector<Pair> pairs;
    /// Those of the copy.
    std::set<MeshFile::FaceKey> faces;
    std::set<unsigned> vertices;
  };

  /// Sets `periodic` of a mesh whose boundary and names are complete. The sides get boundary ids of
  /// their own, and each name keeps its faces. If a link cannot be used, it only adds a warning.
  void add_periodic_sides(MeshFile &mesh, const std::vector<PeriodicLink> &links);

  /// The warning about a $Periodic section that is of no use.
  std::string periodic_section_warning(const std::string &cause);
} // namespace Raspen::internal
