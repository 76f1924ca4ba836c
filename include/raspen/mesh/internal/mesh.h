#pragma once

#include <raspen/mesh/internal/cell_pool.h>
#include <raspen/mesh/internal/generator_size.h>
#include <raspen/mesh/internal/mesh_file.h>
#include <raspen/mesh/internal/mesh_settings.h>

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace Raspen::internal
{
  struct BoundingBox
  {
    Coordinates lower{};
    Coordinates upper{};
  };

  struct Box : BoundingBox
  {
    /// Along each direction, after refinement; 1 beyond the dimension.
    std::array<unsigned, 3> cells{};
  };

  /// The entries of Mesh and Discretization, checked against each other.
  struct MeshRecipe
  {
    /// Throws InputError.
    MeshRecipe(unsigned dim, const MeshSettings &settings, const DiscretizationSettings &elements,
               std::shared_ptr<const MeshFile> file = nullptr);

    /// Refuses a mesh that cannot fit into memory, before it is made.
    void check_size(double n_hypercubes, const Communicator &ranks) const;

    /// The same with the size of the box or the file, or with the one expected of the generator.
    void check_size(const Communicator &ranks) const;

    /// The mesh with half as many cells along each direction, if there is one.
    std::optional<MeshRecipe> coarsened() const;

    unsigned dim;
    /// Unless it is a box, whose cells include them.
    unsigned refinements;
    unsigned degree;
    unsigned quadrature_degree;
    /// For check_size().
    unsigned n_fields = 1;
    CellType cell_type;
    MeshSettings settings;

    /// A file, a box, or else the complete arguments of a generator.
    std::shared_ptr<const MeshFile> file;
    std::optional<Box> box;
    std::string arguments;
    GeneratorSize generator_size;
  };

  /// This rank's share of the mesh and its nodes. deal.II makes, distributes and numbers them.
  class Mesh
  {
  public:
    Mesh(const MeshRecipe &recipe, const Communicator &ranks);

    /// From the cells of a Forest, which was adapted from `previous` unless that is null.
    Mesh(const MeshRecipe &recipe, CellPool pool, std::shared_ptr<Mesh> previous);

    const ReferenceElement &element() const { return *cells.element; }
    const Communicator &communicator() const { return cells.communicator(); }

    /// The owned cells, then the others that touch an owned node.
    CellPool cells;

    /// The mesh before Map: its extent, the middle of each owned cell's extent, and the box if it
    /// is one.
    BoundingBox bounds;
    std::vector<Coordinates> centres;
    std::optional<Box> box;

    /// For the nodes of owned cells.
    const std::vector<Coordinates> &points_before_map() const
    {
      return before_map.empty() ? cells.points : before_map;
    }
    bool is_mapped = false;
    bool is_from_file = false;

    /// The largest coordinate after Map, in absolute value.
    double size = 0;

    std::set<unsigned> boundary_ids;
    /// With the ids' numbers among the names.
    PartNames boundary_names;

    std::shared_ptr<Mesh> previous;

  private:
    void note_shape();
    void place_nodes(const MeshRecipe &recipe);
    void share_cells_with_node_owners();
    void note_boundary(const MeshRecipe &recipe);

    std::vector<Coordinates> before_map;
  };
} // namespace Raspen::internal
