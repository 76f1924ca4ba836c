#pragma once

#include <raspen/mesh/internal/periodic_sides.h>
#include <raspen/mesh/internal/reference_element.h>

#include <boost/container/static_vector.hpp>

#include <filesystem>
#include <optional>
#include <set>

namespace Raspen::internal
{
  /// A name of a part of a mesh, and the ids that belong to it.
  using PartNames = std::map<std::string, std::set<unsigned>>;

  struct PeriodicLink;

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

    /// The sorted vertices of an edge, a quadrilateral or a hexahedron, filled up with -1.
    using NodeKey = std::array<unsigned, 8>;

    using FaceList = boost::container::static_vector<FaceKey, 6>;

    /// Of the faces of a cell, in deal.II's order.
    FaceList faces_of(const Cell &cell) const;

    unsigned dim = 0;
    CellType cell_type = CellType::hypercube;
    std::vector<Coordinates> vertices;
    std::vector<Cell> cells;
    /// As it is read, the faces with a tag; once it is finished, exactly those on the boundary.
    std::map<FaceKey, unsigned> boundary_ids;
    PartNames boundary_names;
    PartNames material_names;
    /// What the file has and raspen does not use, and what looks like a slip.
    std::vector<std::string> warnings;
    /// Of a file of second order: where the mid node of each edge, and of each face and cell that
    /// has one, lies.
    std::map<NodeKey, Coordinates> mid_nodes;
    /// Gmsh's own pairs of periodic sides.
    std::vector<PeriodicSides> periodic;
  };

  MeshFile::FaceKey face_key(std::vector<unsigned> vertices);
  MeshFile::NodeKey node_key(std::vector<unsigned> vertices);

  /// Reads Gmsh's formats and deal.II's. Its cells are then of one type, positively oriented, and
  /// ordered so that neighbours are near in the list. Only deal.II's formats need the dimension.
  /// Throws InputError.
  std::shared_ptr<const MeshFile> read_mesh_file(const std::filesystem::path &path, unsigned dim,
                                                 bool wants_simplices);

  // The readers behind it, which give the cells as they come. The first exists only in a build
  // with Gmsh.
  MeshFile read_with_gmsh(const std::filesystem::path &path, std::vector<PeriodicLink> &links);
  MeshFile read_with_dealii(const std::filesystem::path &path, unsigned dim);

  /// Such a point, if the cells of a finished mesh overlap.
  std::optional<Coordinates> point_in_two_cells(const MeshFile &mesh);

} // namespace Raspen::internal
