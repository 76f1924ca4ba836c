#pragma once

#include <raspen/base/internal/types.h>
#include <raspen/mesh/internal/reference_element.h>

#include <string>
#include <vector>

namespace Raspen::internal
{
  /// A generator's arguments, with formulas replaced by their values.
  Type<std::vector<std::string>> generator_arguments_type();

  enum class CoordinateSystem
  {
    cartesian,
    axisymmetric
  };

  /// The section Mesh.
  struct MeshSettings : Section
  {
    Entry<std::string> generator{
      *this, "Generator", "box", Types::text("box, or a generator's name"),
      "box, or a function of deal.II's GridGenerator such as hyper_ball or hyper_L."};

    Entry<std::vector<std::string>> arguments{
      *this, "Arguments", "", generator_arguments_type(),
      "The generator's arguments as deal.II spells them, such as '0, 0 : 0.5 : 1' for hyper_shell. "
      "Trailing ones may be left out."};

    Entry<std::vector<double>> lower_corner{
      *this, "Lower corner", "0", Types::list(Types::real()),
      "The box's lower corner; one number serves all directions."};

    Entry<std::vector<double>> upper_corner{
      *this, "Upper corner", "1", Types::list(Types::real()),
      "The box's upper corner; one number serves all directions."};

    Entry<std::vector<unsigned>> cells{
      *this, "Cells", "16", Types::list(Types::integer(1)),
      "The box's cells along each direction; one number serves all."};

    Entry<CellType> cell_type{
      *this, "Cell type", "hypercube",
      Types::choice<CellType>({{"hypercube", CellType::hypercube}, {"simplex", CellType::simplex}}),
      "With simplex, a box's squares are cut from lower left to upper right and its cubes into six "
      "tetrahedra; a generator's are cut into 8 and 24."};

    Entry<std::vector<Expression>> map{*this, "Map", "", Types::components(Knows::position),
                                       "Moves the mesh: a formula for each new coordinate."};

    Entry<std::string> file{
      *this, "File", "", Types::text("a path"),
      "A mesh file, in place of the generator: Gmsh's .msh, or one of deal.II's formats. It "
      "decides Cell type, and a .msh file Dimension too."};
    Entry<unsigned> refinements{*this, "Refinements", "0", Types::integer(0, 30),
                                "How often every cell is halved in each direction."};
    Entry<std::vector<std::vector<std::string>>> periodic{
      *this,
      "Periodic",
      "",
      {"pairs such as 'left : right', separated by ','; or file",
       Types::list(Types::list(Types::text(), ':')).parse},
      "Sides, by name or id, that are one after a shift; with file, the pairs of a Gmsh file. "
      "Their nodes must match, before Map."};
    Entry<CoordinateSystem> coordinates{
      *this, "Coordinates", "cartesian",
      Types::choice<CoordinateSystem>({{"cartesian", CoordinateSystem::cartesian},
                                       {"axisymmetric", CoordinateSystem::axisymmetric}}),
      "With axisymmetric, x is the radius and y the axis, and integrals have the factor 2 pi x."};
  };

  enum class LoadRule
  {
    quadrature,
    nodal
  };

  enum class StorageRule
  {
    gauss,
    nodal
  };

  enum class BoundaryRule
  {
    gauss,
    nodal
  };

  enum class Stabilization
  {
    none,
    supg,
    upwind
  };

  /// The section Discretization.
  struct DiscretizationSettings : Section
  {
    Entry<std::vector<unsigned>> degree{
      *this, "Degree", "1", Types::list(Types::integer(1, 8)),
      "The degree of the Lagrange elements for each field; one number serves all. On triangles and "
      "tetrahedra it is at most 2. Flow and solids have defaults of their own."};
    Entry<unsigned> mapping_degree{
      *this, "Mapping degree", "1", Types::integer(1, 8),
      "Above 1, cells are curved: they follow a generator's manifolds, a Gmsh file's mid nodes, "
      "and Map. On triangles and tetrahedra it is at most 2."};

    Entry<std::optional<unsigned>> quadrature_degree{
      *this, "Quadrature degree", "auto", Types::optional(Types::integer(2, 20), "auto"),
      "The degree of the polynomials that are integrated exactly: at least twice the highest "
      "Degree, which is the automatic choice, and on triangles and tetrahedra at most 8."};

    Entry<LoadRule> load{
      *this, "Load", "quadrature",
      Types::choice<LoadRule>({{"quadrature", LoadRule::quadrature}, {"nodal", LoadRule::nodal}}),
      "With nodal, the model's Source is interpolated at the nodes before it is integrated."};
    Entry<BoundaryRule> boundary_quadrature{
      *this, "Boundary quadrature", "gauss",
      Types::choice<BoundaryRule>({{"gauss", BoundaryRule::gauss}, {"nodal", BoundaryRule::nodal}}),
      "With nodal, Neumann values are taken at the nodes, as by the trapezoid rule; their Jacobian "
      "is then diagonal."};
    Entry<StorageRule> storage_quadrature{
      *this, "Storage quadrature", "gauss",
      Types::choice<StorageRule>({{"gauss", StorageRule::gauss}, {"nodal", StorageRule::nodal}}),
      "With nodal, what is stored is taken at the nodes. That lumps the mass, so that a short time "
      "step does not undershoot."};
    Entry<Stabilization> stabilization{
      *this, "Stabilization", "none",
      Types::choice<Stabilization>({{"none", Stabilization::none},
                                    {"supg", Stabilization::supg},
                                    {"upwind", Stabilization::upwind}}),
      "supg damps the wiggles of each convected field, and lets a pressure have the degree of its "
      "velocity (PSPG); it is for the models formula, navier-stokes and hyperelasticity. upwind is "
      "of first order and monotone; it is for degree 1, and integrates all terms at the vertices."};
  };

  /// An entry with a value for each direction, or one for all. Further directions get `rest`.
  template <typename T>
  std::array<T, 3> by_direction(const EntryBase &entry, const std::vector<T> &values,
                                const unsigned dim, const T rest)
  {
    if (values.size() != 1 && values.size() != dim)
      entry.reject("there are " + std::to_string(values.size()) + " values; give one" +
                   (dim > 1 ? ", or " + std::to_string(dim) : "") + ", as Dimension is " +
                   std::to_string(dim));
    std::array<T, 3> result = {rest, rest, rest};
    for (unsigned d = 0; d < dim; ++d)
      result[d] = values[d % values.size()];
    return result;
  }
} // namespace Raspen::internal
