#include <raspen/decomposition/internal/partition.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// From the benchmark `automatic`. Small subdomains cost less for each unknown, until their
    /// overlap and the coarse level outweigh that. On one level they also cost Krylov steps, so
    /// there they grow with the mesh.
    double automatic_count(const Mesh &mesh, const SchwarzSettings &settings)
    {
      constexpr std::array<double, 3> side_on_two_levels = {256, 32, 12};
      constexpr std::array<double, 3> growth_on_one_level = {8, 2.2, 2.2};
      const unsigned dim = mesh.element().dim;
      const double along = std::pow(static_cast<double>(mesh.cells.n_global_nodes()), 1. / dim);
      const double side = settings.asks_for(CoarseSpaceKind::none)
                            ? growth_on_one_level[dim - 1] * std::sqrt(along)
                            : side_on_two_levels[dim - 1];
      return std::pow(std::max(2., std::round(along / side)), dim);
    }

    Counts given_boxes(const Mesh &mesh, const SchwarzSettings &settings)
    {
      const auto &entry = settings.subdomains;
      const unsigned dim = mesh.element().dim;
      const Counts counts = by_direction(entry, *entry(), dim, 1U);
      for (unsigned d = 0; mesh.box && d < dim; ++d)
        if (counts[d] > mesh.box->cells[d])
          entry.reject("some would be empty, as there are only " +
                       std::to_string(mesh.box->cells[d]) + " cells along " + "xyz"[d] +
                       "; set at most that, or refine the mesh");
      if (1. * counts[0] * counts[1] * counts[2] > static_cast<double>(mesh.cells.n_global_cells()))
        entry.reject("some would be empty, as there are only " +
                     std::to_string(mesh.cells.n_global_cells()) +
                     " cells; set fewer, or refine the mesh");
      return counts;
    }

    Partition cut_into_boxes(const Mesh &mesh, const Counts &counts)
    {
      Partition partition{0, std::vector<unsigned>(mesh.cells.n_owned_cells(), 0), counts};
      std::vector<double> is_used(std::size_t(counts[0]) * counts[1] * counts[2], 0.);
      for (std::size_t cell = 0; cell < partition.of_cell.size(); ++cell)
      {
        unsigned &number = partition.of_cell[cell];
        const Coordinates centre = mesh.centre_of(cell);
        for (unsigned d = mesh.element().dim; d-- > 0;)
        {
          const double fraction =
            (centre[d] - mesh.bounds.lower[d]) / (mesh.bounds.upper[d] - mesh.bounds.lower[d]);
          // The nudge decides for a centre on a cut, whatever its round-off.
          const auto along = static_cast<unsigned>(fraction * counts[d] + 1e-9);
          number = number * counts[d] + std::min(along, counts[d] - 1);
        }
        is_used[number] = 1;
      }

      // Boxes that a domain's holes leave empty are no subdomains.
      mesh.communicator().max(is_used);
      std::vector<unsigned> renumbered(is_used.size());
      for (std::size_t box = 0; box < is_used.size(); ++box)
      {
        renumbered[box] = partition.n_subdomains;
        partition.n_subdomains += is_used[box] != 0 ? 1 : 0;
      }
      for (unsigned &number : partition.of_cell)
        number = renumbered[number];
      return partition;
    }
  } // namespace

  Counts boxes_like(const Mesh &mesh, double n_boxes)
  {
    // Any other mesh is taken for a box of equal cells.
    const unsigned dim = mesh.element().dim;
    Coordinates lengths = {1, 1, 1};
    for (unsigned d = 0; d < dim; ++d)
      lengths[d] = mesh.box ? mesh.box->cells[d] : mesh.bounds.upper[d] - mesh.bounds.lower[d];
    Counts order = {0, 1, 2};
    std::stable_sort(order.begin(), order.begin() + dim,
                     [&](const unsigned a, const unsigned b) { return lengths[a] < lengths[b]; });
    double volume = lengths[0] * lengths[1] * lengths[2];
    Counts counts = {1, 1, 1};
    for (unsigned k = 0; k < dim; ++k)
    {
      const unsigned d = order[k];
      const double side = std::max(mesh.box ? 2. : 0., std::pow(volume / n_boxes, 1. / (dim - k)));
      counts[d] = std::max(1L, std::lround(lengths[d] / side - 0.01));
      n_boxes /= counts[d];
      volume /= lengths[d];
    }
    return counts;
  }

  bool has_cells_for(const Mesh &mesh, const Counts &counts)
  {
    if (mesh.box)
      return std::equal(counts.begin(), counts.end(), mesh.box->cells.begin(), std::less_equal<>());
    return 1. * counts[0] * counts[1] * counts[2] <=
           static_cast<double>(mesh.cells.n_global_cells());
  }

  bool can_partition(const Mesh &mesh, const SchwarzSettings &settings)
  {
    if (settings.parts())
      return *settings.parts() <= mesh.cells.n_global_cells();
    const auto &boxes = settings.subdomains;
    return !boxes() || has_cells_for(mesh, by_direction(boxes, *boxes(), mesh.element().dim, 1U));
  }

  Partition partition_mesh(const Mesh &mesh, const SchwarzSettings &settings)
  {
    const GlobalIndex n_cells = mesh.cells.n_global_cells();
    if (const std::optional<unsigned> &parts = settings.parts())
    {
      if (*parts > n_cells)
        settings.parts.reject("some would be empty, as there are only " + std::to_string(n_cells) +
                              " cells; set at most that, or refine the mesh");
      return {*parts, partition_with_metis(mesh, *parts), {}};
    }
    if (settings.subdomains())
      return cut_into_boxes(mesh, given_boxes(mesh, settings));
    if (mesh.box)
      return cut_into_boxes(mesh, boxes_like(mesh, automatic_count(mesh, settings)));
    const auto parts = static_cast<unsigned>(
      std::min<GlobalIndex>(std::lround(automatic_count(mesh, settings)), n_cells));
    return {parts, partition_with_metis(mesh, parts), {}};
  }
} // namespace Raspen::internal
