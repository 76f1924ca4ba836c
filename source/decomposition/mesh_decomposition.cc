#include <raspen/base/internal/threads.h>
#include <raspen/decomposition/internal/coarse_bases.h>
#include <raspen/decomposition/internal/mesh_decomposition.h>
#include <raspen/decomposition/internal/mesh_subdomain.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  MeshDecomposition::MeshDecomposition(SpaceSystem &system) : system(system)
  {
    MeshDecomposition::forget_subdomains();
  }

  void MeshDecomposition::forget_subdomains()
  {
    last = {1, std::vector<unsigned>(system.mesh.cells.n_owned_cells(), 0), {}};
    coarse_level = {};
    known_convection.reset();
  }

  bool MeshDecomposition::can_split(const SchwarzSettings &settings) const
  {
    const bool asks_for_hats =
      settings.asks_for(CoarseSpaceKind::mesh) ||
      (settings.asks_for(CoarseSpaceKind::automatic) && settings.coarse_cells());
    return can_partition(system.mesh, settings) &&
           (!asks_for_hats ||
            is_finer_than_hats(system.mesh,
                               coarse_cells(partition_mesh(system.mesh, settings), settings)));
  }

  std::vector<std::unique_ptr<Subdomain>>
  MeshDecomposition::make_subdomains(const SchwarzSettings &settings,
                                     const TransmissionCondition &transmission)
  {
    const bool is_cut_cubes =
      system.mesh.box || system.mesh.element().cell_type == CellType::hypercube;
    if (settings.overlap_shape() == OverlapShape::box && !is_cut_cubes)
      settings.overlap_shape.reject("only the simplices of a box make up cubes; set layers");
    known_convection.reset();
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

  Counts MeshDecomposition::coarse_cells(const Partition &partition,
                                         const SchwarzSettings &settings) const
  {
    const Mesh &mesh = system.mesh;
    if (const auto &entry = settings.coarse_cells; entry())
      return by_direction(entry, *entry(), mesh.element().dim, 1U);
    const Counts counts = partition.boxes.value_or(boxes_like(mesh, partition.n_subdomains));
    return mesh.box && partition.n_subdomains > 1 && convection().has_multiplier
             ? resolving_layers(mesh, counts, convection().peclet_number)
             : counts;
  }

  const Convection &MeshDecomposition::convection() const
  {
    if (!known_convection)
      known_convection = convection_of(system);
    return *known_convection;
  }

  CoarseSpaceKind MeshDecomposition::automatic_coarse_space(const SchwarzSettings &settings) const
  {
    // From the benchmark `automatic`: across fewer subdomains in a row, a coarse level costs more
    // than it saves.
    constexpr double least_in_a_row = 6;
    if (settings.coarse_cells())
      return CoarseSpaceKind::mesh;
    if (!system.mesh.box || !last.boxes)
      return std::pow(last.n_subdomains, 1. / system.mesh.element().dim) < least_in_a_row
               ? CoarseSpaceKind::none
               : CoarseSpaceKind::rgdsw;
    const Counts counts = coarse_cells(last, settings);
    if (*std::max_element(counts.begin(), counts.end()) < least_in_a_row)
      return CoarseSpaceKind::none;

    // What is carried along needs no coarse level, and one that is too coarse for it does harm. A
    // pressure cannot do without.
    return resolving_layers(system.mesh, counts, convection().peclet_number) == counts
             ? CoarseSpaceKind::mesh
             : CoarseSpaceKind::none;
  }

  CoarseBasis MeshDecomposition::coarse_basis(const SchwarzSettings &settings,
                                              const CoarseSpaceKind kind) const
  {
    return {kind == CoarseSpaceKind::mesh
              ? hat_functions(system.space, coarse_cells(last, settings), settings)
              : rgdsw_functions(system.space, last),
            true, kind == CoarseSpaceKind::mesh && !system.mesh.is_mapped};
  }
} // namespace Raspen::internal
