#pragma once

#include <raspen/decomposition/internal/mesh_decomposition.h>
#include <raspen/fem/internal/global_system.h>
#include <raspen/fem/internal/physics.h>
#include <raspen/mesh/internal/mesh.h>
#include <raspen/space/internal/level_transfer.h>

namespace Raspen::internal
{
  /// The equations on one mesh, with their subdomains and, once they are asked for, their coarser
  /// levels.
  class Level
  {
  public:
    /// The physics must outlive it.
    Level(std::shared_ptr<Mesh> mesh, const MeshRecipe &recipe, Physics &physics);

    const std::shared_ptr<Mesh> mesh;
    GlobalSystem system;
    MeshDecomposition decomposition;

  private:
    CoarserLevel *find_coarser();

    /// Of the next coarser mesh, until that has been tried.
    std::optional<MeshRecipe> next;
    std::unique_ptr<Level> coarser;
    std::optional<LevelTransfer> transfer;
  };
} // namespace Raspen::internal
