#include <raspen/base/internal/memory.h>
#include <raspen/mesh/internal/generators.h>
#include <raspen/mesh/internal/mesh.h>

#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    Box read_box(const MeshSettings &settings, const unsigned dim)
    {
      if (!settings.arguments().empty())
        settings.arguments.reject("a box takes Lower corner, Upper corner and Cells instead");
      Box box;
      box.lower = by_direction(settings.lower_corner, settings.lower_corner(), dim, 0.);
      box.upper = by_direction(settings.upper_corner, settings.upper_corner(), dim, 0.);
      box.cells = by_direction(settings.cells, settings.cells(), dim, 1U);
      for (unsigned d = 0; d < dim; ++d)
      {
        if (!(box.lower[d] < box.upper[d]))
          (settings.upper_corner.is_given() ? settings.upper_corner : settings.lower_corner)
            .reject("each coordinate of Upper corner must be above that of Lower corner");
        if (std::ldexp(box.cells[d], static_cast<int>(settings.refinements())) > 2e9)
          settings.refinements.reject("this gives more than 2e9 cells in a row; refine less");
        box.cells[d] <<= settings.refinements();
      }
      return box;
    }
    ElementChoice read_element(const unsigned dim, const unsigned n_fields,
                               const MeshSettings &settings, const DiscretizationSettings &elements)
    {
      std::vector<unsigned> degrees = elements.degree();
      if (degrees.size() != 1 && degrees.size() != n_fields)
        elements.degree.reject(
          "there are " + std::to_string(degrees.size()) + " values; give one" +
          (n_fields > 1 ? ", or one for each of the " + std::to_string(n_fields) + " fields" : ""));
      degrees.resize(n_fields, degrees[0]);
      const unsigned highest = *std::max_element(degrees.begin(), degrees.end());
      ElementChoice choice{dim,
                           dim == 1 ? CellType::hypercube : settings.cell_type(),
                           degrees,
                           elements.mapping_degree(),
                           elements.quadrature_degree().value_or(2 * highest),
                           settings.coordinates() == CoordinateSystem::axisymmetric,
                           elements.stabilization() == Stabilization::supg && highest > 1,
                           elements.stabilization() == Stabilization::upwind};
      if (choice.has_vertex_rule && highest > 1)
        elements.stabilization.reject(
          "upwind is for elements of degree 1; set Degree to 1, or choose supg");

      const bool has_simplices = choice.cell_type == CellType::simplex;
      if (has_simplices && highest > 2)
        elements.degree.reject("on triangles and tetrahedra it must be 1 or 2");
      if (has_simplices && highest > 1 && elements.storage_quadrature() == StorageRule::nodal)
        elements.storage_quadrature.reject("on triangles and tetrahedra of degree 2 it leaves the "
                                           "vertices no positive mass; set gauss, or Degree to 1");
      if (has_simplices && choice.mapping_degree > 2)
        elements.mapping_degree.reject("on triangles and tetrahedra it must be 1 or 2");
      if (choice.quadrature_degree < 2 * highest || (has_simplices && choice.quadrature_degree > 8))
        elements.quadrature_degree.reject(
          "it must be at least twice Degree and, on triangles and tetrahedra, at most 8");
      if (choice.is_axisymmetric && dim == 3)
        settings.coordinates.reject(
          "an axisymmetric mesh has the radius x and the axis y; set Dimension to 2 or 1");
      return choice;
    }

    std::set<unsigned> read_side(const MeshRecipe &recipe, const std::string &side)
    {
      const auto &entry = recipe.settings.periodic;
      const PartNames known = recipe.boundary_names();
      if (const auto found = known.find(key_for(side, known)); found != known.end())
      {
        if (found->second.empty())
          entry.reject(quote(side) + " lies inside the domain");
        return found->second;
      }
      if (!known.empty())
      {
        std::vector<std::string> names;
        for (const auto &name : known)
          names.push_back(name.first);
        entry.reject(unknown_name("boundary", side, names));
      }
      if (side.empty() || side.size() > 9 ||
          side.find_first_not_of("0123456789") != std::string::npos)
        entry.reject("a generated mesh has no names for its boundaries, so " + quote(side) +
                     " must be an id, such as 0");
      return {static_cast<unsigned>(std::stoul(side))};
    }

    std::vector<PeriodicPair> read_periodic(const MeshRecipe &recipe)
    {
      const auto &entry = recipe.settings.periodic;
      std::vector<PeriodicPair> pairs;
      for (const std::vector<std::string> &sides : entry())
        if (sides.size() == 1 && same_name(sides[0], "file"))
        {
          if (!recipe.file || recipe.file->periodic.empty())
            entry.reject("that needs a Gmsh file with a $Periodic section; otherwise name the "
                         "sides, as in 'left : right'" +
                         (recipe.file && !recipe.file->warnings.empty()
                            ? "\n" + join(recipe.file->warnings, "\n")
                            : ""));
          for (const PeriodicSides &of_file : recipe.file->periodic)
            pairs.push_back({of_file, false, "of the file"});
        }
        else if (sides.size() != 2)
          entry.reject("each pair needs two sides, as in 'left : right, bottom : top'");
        else
        {
          const PeriodicPair &pair = pairs.emplace_back(
            PeriodicPair{{read_side(recipe, sides[0]), read_side(recipe, sides[1]), {}},
                         true,
                         quote(join(sides, " : "))});
          if (std::find_first_of(pair.first.begin(), pair.first.end(), pair.second.begin(),
                                 pair.second.end()) != pair.first.end())
            entry.reject("the sides " + pair.text + " have faces in common");
        }
      return pairs;
    }
  } // namespace

  MeshRecipe::MeshRecipe(const unsigned dim, const unsigned n_fields, const MeshSettings &settings,
                         const DiscretizationSettings &elements,
                         std::shared_ptr<const MeshFile> from_file)
    : dim(dim), refinements(settings.refinements()),
      element(read_element(dim, n_fields, settings, elements)), settings(settings),
      file(std::move(from_file))
  {
    if (!settings.map().empty() && settings.map().size() != dim)
      settings.map.reject("it needs " + std::to_string(dim) + " formulas, separated by ';'");
    for (const Expression &coordinate : settings.map())
      if (uses(coordinate, Variable::cell_size, Variable::cell_size))
        settings.map.reject("it cannot use cell_size, since it makes the cells");

    if (!file && same_name(settings.generator(), "box"))
      box = read_box(settings, dim);
    else if (!file)
    {
      const GeneratorCall call = checked_generator_call(settings, dim);
      arguments = call.arguments;
      generator_size = call.size;
    }
    periodic = read_periodic(*this);
  }

  PartNames MeshRecipe::boundary_names() const
  {
    PartNames names = file ? file->boundary_names : PartNames();
    const std::array<const char *, 6> sides = {"left", "right", "bottom", "top", "back", "front"};
    for (unsigned side = 0; box && side < 2 * dim; ++side)
      names[sides[side]] = names[std::to_string(side)] = {side};
    return names;
  }

  std::vector<std::string> MeshRecipe::warnings() const
  {
    if (!file)
      return {};
    std::vector<std::string> all = file->warnings;
    const std::string name = std::filesystem::path(settings.file()).filename().string();
    if (!file->mid_nodes.empty() && element.mapping_degree == 1)
      all.push_back(name + ": its cells are of second order; the mid nodes are dropped, and the "
                           "edges are straight, unless Discretization/Mapping degree is 2");
    if (!file->periodic.empty() && periodic.empty())
      all.push_back(name + ": its $Periodic section is ignored, and those sides are boundaries "
                           "like any other, unless Mesh/Periodic is file");
    return all;
  }

  void MeshRecipe::check_size(const double n_hypercubes, const Communicator &ranks) const
  {
    // The mesh, a few vectors and the Jacobian. That is less than Newton's method or a Schwarz
    // method needs, so that nothing that could run is refused.
    const auto n_fields = static_cast<double>(element.degrees.size());
    const unsigned degree = *std::min_element(element.degrees.begin(), element.degrees.end());
    const double entries_in_row = 2 * n_fields * std::pow(degree + 1, dim);
    const double least_bytes_for_a_node = 200 + n_fields * (100 + 12 * entries_in_row);
    constexpr double most_unknowns = 2e9;
    const double n_nodes = n_hypercubes * std::pow(degree, dim);
    const double limit =
      std::min(most_unknowns / n_fields, memory_at_hand(ranks) / least_bytes_for_a_node);
    if (n_nodes <= limit)
      return;
    const EntryBase &cells = settings.cells;
    const EntryBase &unrefined = box ? cells : settings.arguments;
    (!file && settings.refinements() == 0 ? unrefined : settings.refinements)
      .reject("the mesh would have about " + short_text(n_nodes, 2) + " nodes, and at most " +
              short_text(limit, 2) + " fit here; use fewer cells or more machines");
  }

  std::optional<MeshRecipe> MeshRecipe::coarsened() const
  {
    MeshRecipe coarser = *this;
    if (!box)
      return coarser.refinements-- > 0 ? std::optional(coarser) : std::nullopt;
    for (unsigned d = 0; d < dim; ++d)
    {
      if (box->cells[d] % 2 != 0)
        return std::nullopt;
      coarser.box->cells[d] /= 2;
    }
    return coarser;
  }

  void MeshRecipe::check_size(const Communicator &ranks) const
  {
    if (box)
      check_size(1. * box->cells[0] * box->cells[1] * box->cells[2], ranks);
    else if (file)
      check_size(
        std::ldexp(static_cast<double>(file->vertices.size()), static_cast<int>(dim * refinements)),
        ranks);
    else
      check_size(std::max(generator_size.cells_on_the_way,
                          std::ldexp(generator_size.cells, static_cast<int>(dim * refinements))),
                 ranks);
  }
} // namespace Raspen::internal
