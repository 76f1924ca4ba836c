#pragma once

#include <raspen/mesh/internal/periodic_sides.h>
#include <raspen/mesh/internal/reference_element.h>

#include <filesystem>
#include <optional>
#include <set>

namespace Raspen::internal
{
  /// A name of a part of a mesh, and the ids that belong to it.
  using PartNames = std::map<std::string, std::set<unsigned>>;

  /// What a mesh file holds.
  struct MeshFile
  {
    /// With 2^dim vertices in deal.II's order, or with dim + 1.
    struct Cell
    {
      std::array<unsigned, 8> vertices{};
      unsigned n_vertices = 0;
      unsigned material = 0;
    };

    /// The vertices of a face in rising order, filled up with -1.
    using FaceKey = std::array<unsigned, 4>;

    /// Of the faces of a cell, in deal.II's order.
    std::vector<FaceKey> faces_of(const Cell &cell) const;

    unsigned dim = 0;
    CellType cell_type = CellType::hypercube;
    std::vector<Coordinates> vertices;
    std::vector<Cell> cells;
    /// As it is read, the faces with a tag; once it is finished, exactly those on the boundary.
    std::map<FaceKey, unsigned> boundary_ids;
    PartNames boundary_names;
    PartNames material_names;
    using NodeKey = std::array<unsigned, 8>;
    std::map<NodeKey, Coordinates> mid_nodes;
    std::vector<PeriodicSides> periodic;
    /// What the file has and raspen does not use, and what looks like a slip.
    std::vector<std::string> warnings;
  };

  MeshFile::FaceKey face_key(std::vector<unsigned> vertices);
  inline MeshFile::NodeKey node_key(std::vector<unsigned> v)
  {
    std::sort(v.begin(), v.end());
    MeshFile::NodeKey k;
    k.fill(-1);
    std::copy(v.begin(), v.end(), k.begin());
    return k;
  }

  /// Reads Gmsh's formats and deal.II's. Its cells are then of one type, positively oriented, and
  /// ordered so that neighbours are near in the list. Only deal.II's formats need the dimension.
  /// Throws InputError.
  std::shared_ptr<const MeshFile> read_mesh_file(const std::filesystem::path &path, unsigned dim,
                                                 bool wants_simplices);

  // The readers behind it, which give the cells as they come.
  MeshFile read_with_gmsh(const std::filesystem::path &path);
  MeshFile read_with_dealii(const std::filesystem::path &path, unsigned dim);

  /// Such a point, if the cells of a finished mesh overlap.
  std::optional<Coordinates> point_in_two_cells(const MeshFile &mesh);

  /// Halves each edge of a mesh of lines, triangles or tetrahedra.
  MeshFile refined_simplices(const MeshFile &mesh);
} // namespace Raspen::internal
