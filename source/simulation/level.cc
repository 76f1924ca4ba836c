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
        mark_as_coarser_level(*coarse);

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
