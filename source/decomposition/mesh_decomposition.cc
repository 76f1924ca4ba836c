#include <raspen/base/internal/threads.h>
#include <raspen/decomposition/internal/coarse_bases.h>
#include <raspen/decomposition/internal/mesh_decomposition.h>
#include <raspen/decomposition/internal/mesh_subdomain.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  MeshDecomposition::MeshDecomposition(const SpaceSystem &system) : system(system)
  {
    MeshDecomposition::forget_subdomains();
  }

  void MeshDecomposition::forget_subdomains()
  {
    last = {1, std::vector<unsigned>(system.mesh.cells.n_owned_cells(), 0), {}};
    coarse_level = {};
  }

  bool MeshDecomposition::can_split(const SchwarzSettings &settings) const
  {
    const bool asks_for_hats =
      settings.asks_for(CoarseSpaceKind::mesh) ||
      (settings.asks_for(CoarseSpaceKind::automatic) && settings.coarse_cells());
    return can_partition(system.mesh, settings) &&
           (!asks_for_hats ||
            is_finer_than_hats(system.mesh, partition_mesh(system.mesh, settings), settings));
  }

  std::vector<std::unique_ptr<Subdomain>>
  MeshDecomposition::make_subdomains(const SchwarzSettings &settings,
                                     const TransmissionCondition &transmission)
  {
    const bool is_cut_cubes =
      system.mesh.box || system.mesh.element().cell_type == CellType::hypercube;
    if (settings.overlap_shape() == OverlapShape::box && !is_cut_cubes)
      settings.overlap_shape.reject("only the simplices of a box make up cubes; set layers");
    last = partition_mesh(system.mesh, settings);
    CellPool pool = system.mesh.cells;
    const std::vector<Patch> patches =
      grow_patches(pool, last, settings.overlap(), settings.overlap_shape());
    const Space::PoolNumbering numbering = system.space.number(pool);
    system.equations.expect(pool);

    std::vector<std::unique_ptr<Subdomain>> subdomains(patches.size());
    pool.communicator().agree([&] {
      parallel_for(patches.size(), [&](const std::size_t i) {
        subdomains[i] = std::make_unique<MeshSubdomain>(system.equations, pool, numbering,
                                                        patches[i], transmission);
      });
    });
    return subdomains;
  }

  CoarseSpaceKind MeshDecomposition::automatic_coarse_space(const SchwarzSettings &settings) const
  {
    // From the benchmark `automatic`: across fewer subdomains in a row, a coarse level costs more
    // than it saves.
    constexpr double least_in_a_row = 6;
    const double in_a_row = last.boxes
                              ? *std::max_element(last.boxes->begin(), last.boxes->end())
                              : std::pow(last.n_subdomains, 1. / system.mesh.element().dim);
    if (settings.coarse_cells())
      return CoarseSpaceKind::mesh;
    if (in_a_row < least_in_a_row)
      return CoarseSpaceKind::none;
    return system.mesh.box && last.boxes ? CoarseSpaceKind::mesh : CoarseSpaceKind::rgdsw;
  }

  CoarseBasis MeshDecomposition::coarse_basis(const SchwarzSettings &settings,
                                              const CoarseSpaceKind kind) const
  {
    return {kind == CoarseSpaceKind::mesh ? hat_functions(system.space, last, settings)
                                          : rgdsw_functions(system.space, last),
            true, kind == CoarseSpaceKind::mesh && !system.mesh.is_mapped};
  }
} // namespace Raspen::internal
