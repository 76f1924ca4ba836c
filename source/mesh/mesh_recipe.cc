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
  } // namespace

  MeshRecipe::MeshRecipe(const unsigned dim, const MeshSettings &settings,
                         const DiscretizationSettings &elements,
                         std::shared_ptr<const MeshFile> from_file)
    : dim(dim), refinements(settings.refinements()), degree(elements.degree()),
      quadrature_degree(elements.quadrature_degree().value_or(2 * degree)),
      cell_type(dim == 1 ? CellType::hypercube : settings.cell_type()), settings(settings),
      file(std::move(from_file))
  {
    if (cell_type == CellType::simplex && degree > 2)
      elements.degree.reject("on triangles and tetrahedra it must be 1 or 2");
    if (quadrature_degree < 2 * degree || (cell_type == CellType::simplex && quadrature_degree > 8))
      elements.quadrature_degree.reject(
        "it must be at least twice Degree and, on triangles and tetrahedra, at most 8");
    if (!settings.map().empty() && settings.map().size() != dim)
      settings.map.reject("it needs " + std::to_string(dim) + " formulas, separated by ';'");
    if (file)
      return;
    if (same_name(settings.generator(), "box"))
      box = read_box(settings, dim);
    else
    {
      const GeneratorCall call = checked_generator_call(settings, dim);
      arguments = call.arguments;
      generator_size = call.size;
    }
  }

  void MeshRecipe::check_size(const double n_hypercubes, const Communicator &ranks) const
  {
    // The mesh, a few vectors and the Jacobian. That is less than Newton's method or a Schwarz
    // method needs, so that nothing that could run is refused.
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
