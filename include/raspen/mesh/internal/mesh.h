#pragma once

#include <raspen/mesh/internal/cell_pool.h>
#include <raspen/mesh/internal/generator_size.h>
#include <raspen/mesh/internal/geometry.h>
#include <raspen/mesh/internal/mesh_file.h>
#include <raspen/mesh/internal/mesh_settings.h>

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace Raspen::internal
{
  struct Box : BoundingBox
  {
    /// Along each direction, after refinement; 1 beyond the dimension.
    std::array<unsigned, 3> cells{};
  };

  struct PeriodicPair : PeriodicSides
  {
    /// Whether the motion is the shift between the sides, wherever they lie.
    bool finds_shift = false;
    /// For messages.
    std::string text;
  };

  /// The entries of Mesh and Discretization, checked against each other.
  struct MeshRecipe
  {
    /// Throws InputError.
    MeshRecipe(unsigned dim, unsigned n_fields, const MeshSettings &settings,
               const DiscretizationSettings &elements,
               std::shared_ptr<const MeshFile> file = nullptr);

    /// Refuses a mesh that cannot fit into memory, before it is made.
    void check_size(double n_hypercubes, const Communicator &ranks) const;

    /// The same with the size of the box or the file, or with the one expected of the generator.
    void check_size(const Communicator &ranks) const;

    /// The mesh with half as many cells along each direction, if there is one.
    std::optional<MeshRecipe> coarsened() const;

    /// Those of a box or a file; a generator has only ids.
    PartNames boundary_names() const;

    /// What the file has and the entries leave unused.
    std::vector<std::string> warnings() const;

    unsigned dim;
    /// Unless it is a box, whose cells include them.
    unsigned refinements;
    ElementChoice element;
    std::vector<PeriodicPair> periodic;
    /// That of the model's vector, if it has one. Periodic sides must then not be turned.
    std::string vector_name;

    MeshSettings settings;

    /// A file, a box, or else the complete arguments of a generator.
    std::shared_ptr<const MeshFile> file;
    std::optional<Box> box;
    std::string arguments;
    GeneratorSize generator_size;
  };

  /// A vertex in the middle of a coarser cell's edge or face, and the vertices of that.
  struct HangingVertex
  {
    unsigned node;
    std::vector<Coordinates> ends;
  };

  /// The cells that deal.II has made for a recipe, before anything moves them.
  struct MadeCells
  {
    CellPool pool;
    std::vector<HangingVertex> hanging = {};
  };

  /// This rank's share of the mesh and its nodes. deal.II makes, distributes and numbers them.
  class Mesh
  {
  public:
    Mesh(const MeshRecipe &recipe, const Communicator &ranks);

    /// From the cells of a Forest, which was adapted from `previous` unless that is null.
    Mesh(const MeshRecipe &recipe, MadeCells made, std::shared_ptr<Mesh> previous);

    /// From a user's own cells, as read_cells() gives them.
    explicit Mesh(CellPool pool);

    const ReferenceElement &element() const { return *cells.element; }
    const Communicator &communicator() const { return cells.communicator(); }

    /// The owned cells, then the others that reach an owned node.
    CellPool cells;

    /// By rank, the owned cells that it has too, and those that came from it, in the same order.
    std::map<unsigned, std::vector<unsigned>> lent;
    std::map<unsigned, std::vector<unsigned>> borrowed;

    /// The mesh before Map: its extent, and the box if it is one.
    BoundingBox bounds;
    std::optional<Box> box;

    /// The middle of an owned cell's extent there.
    Coordinates centre_of(unsigned cell) const;
    /// For the nodes of owned cells, on straight cells.
    const std::vector<Coordinates> &points_before_map() const
    {
      return before_map.empty() ? cells.points : before_map;
    }
    /// Where they lie for the transfer between levels: there, or else at `nested_points`, in which
    /// the levels are nested exactly.
    const std::vector<Coordinates> &points_for_transfer() const
    {
      return nested_points.empty() ? points_before_map() : nested_points;
    }
    std::vector<Coordinates> nested_points;

    /// Whether Map or curved cells have moved any node.
    bool is_mapped = false;
    bool is_from_file = false;

    /// The largest coordinate after Map, in absolute value.
    double size = 0;

    std::set<unsigned> boundary_ids;
    /// With the ids' numbers among the names.
    PartNames boundary_names;
    /// Not among those: their faces count as interior.
    std::set<unsigned> periodic_ids;

    std::shared_ptr<Mesh> previous;

  private:
    void note_shape();
    void place_straight_nodes();
    void place_curved_nodes();
    void move(const MeshRecipe &recipe, const std::vector<HangingVertex> &hanging);
    void check_cells(const MeshRecipe &recipe) const;
    void find_box();
    void share_cells_with_node_owners();
    void note_boundary();

    std::vector<Coordinates> before_map;
  };
} // namespace Raspen::internal
