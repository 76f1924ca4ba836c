#include <raspen/simulation/internal/level.h>

#include <cmath>

namespace Raspen::internal
{
  Level::Level(std::shared_ptr<Mesh> given, const MeshRecipe &recipe, Physics &physics)
    : mesh(std::move(given)), system(*mesh, physics), decomposition(system),
      next(mesh->previous ? recipe : recipe.coarsened())
  {
    system.attach(decomposition);
    system.find_coarser = [this] { return find_coarser(); };
  }

  CoarserLevel *Level::find_coarser()
  {
    if (const std::optional<MeshRecipe> recipe = std::exchange(next, std::nullopt))
      try
      {
        const auto coarse =
          mesh->previous ? mesh->previous : std::make_shared<Mesh>(*recipe, mesh->communicator());
        double volume = 1;
        for (unsigned d = 0; d < recipe->dim; ++d)
          volume *= coarse->bounds.upper[d] - coarse->bounds.lower[d];
        const double cubes_in_cell = recipe->cell_type == CellType::hypercube ? 1
                                     : recipe->dim == 2                       ? 2
                                                                              : 6;
        coarse->cells.coarse_cell_size =
          std::pow(volume * cubes_in_cell / static_cast<double>(coarse->cells.n_global_cells()),
                   1. / recipe->dim);
        coarser = std::make_unique<Level>(coarse, *recipe, system.physics);
        transfer.emplace(system, coarser->system);
      }
      catch (const InputError &)
      {
        // The levels end where Map turns a cell inside out, or a Dirichlet section has no node
        // left.
        coarser.reset();
      }
    return transfer ? &*transfer : nullptr;
  }
} // namespace Raspen::internal
