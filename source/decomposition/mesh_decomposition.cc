#include <raspen/base/internal/threads.h>
#include <raspen/decomposition/internal/mesh_decomposition.h>
#include <raspen/decomposition/internal/mesh_subdomain.h>

namespace Raspen::internal
{
  MeshDecomposition::MeshDecomposition(const GlobalSystem &system)
    : system(system), last{1, std::vector<unsigned>(system.mesh.cells.n_owned_cells(), 0)}
  {}

  std::vector<std::unique_ptr<Subdomain>>
  MeshDecomposition::make_subdomains(const SchwarzSettings &settings,
                                     const Transmission transmission)
  {
    last = partition_mesh(system.mesh, settings);
    CellPool pool = system.mesh.cells;
    const std::vector<Patch> patches = grow_patches(pool, last, settings.overlap());
    const Numbering numbering = system.number(pool, *halo_of(pool, system.n_fields()));

    std::vector<std::unique_ptr<Subdomain>> subdomains(patches.size());
    pool.communicator().agree([&] {
      parallel_for(patches.size(), [&](const std::size_t i) {
        subdomains[i] = std::make_unique<MeshSubdomain>(system.physics, pool, numbering, patches[i],
                                                        transmission);
      });
    });
    return subdomains;
  }
} // namespace Raspen::internal
