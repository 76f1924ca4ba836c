#include <raspen/base/internal/sharing.h>
#include <raspen/base/internal/threads.h>
#include <raspen/fem/internal/region.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

// What a Region caches. Its loops are in region.cc.

namespace Raspen::internal
{
  namespace
  {
    /// With about this many points, a batch's rows stay in the first cache. It is no power of two,
    /// which would map all rows to the same few lines of it.
    constexpr unsigned points_per_batch = 112;

    /// Whether one cell is the other, shifted, up to the round-off in their vertices.
    bool are_congruent(const CellTable &table, const unsigned a, const unsigned b)
    {
      const ReferenceElement &element = *table.element;
      const Coordinates &of_a = table.mapping_point(a, 0);
      const Coordinates &of_b = table.mapping_point(b, 0);
      if (element.is_axisymmetric && of_a[0] != of_b[0])
        return false;
      double difference = 0;
      double size = 0;
      for (unsigned k = 1; k < element.mapping_points.size(); ++k)
      {
        const Coordinates &x = table.mapping_point(a, k);
        const Coordinates &y = table.mapping_point(b, k);
        for (unsigned d = 0; d < 3; ++d)
        {
          const double edge = x[d] - of_a[d];
          difference = std::max(difference, std::abs(edge - (y[d] - of_b[d])) -
                                              4e-16 * (std::abs(x[d]) + std::abs(y[d])));
          size = std::max(size, std::abs(edge));
        }
      }

      return difference <= 1e-15 * size;
    }
  } // namespace

  Region::Region(const CellTable &table, std::vector<unsigned> cells, const Rule &rule,
                 const Numbering &numbering, const Threads threads)
    : table(table), cell_list(std::move(cells)), rule(rule), numbering(numbering),
      dim(table.element->dim), n_fields(numbering.n_fields),
      blocks_per_batch(std::max(1U, points_per_batch / (n_fields * n_lanes * rule.n_points()))),
      geometry_start((cell_list.size() + n_lanes - 1) / n_lanes)
  {
    for (unsigned field = 0; field < n_fields; ++field)
    {
      const ShapeTable &shapes = table.element->shapes(rule, field);
      fields.push_back({&shapes, &CellKernels::for_table(shapes), n_dofs});
      n_dofs += shapes.n_shapes;
      most_shapes = std::max(most_shapes, shapes.n_shapes);
    }

    const auto find = [&](const std::size_t block, unsigned *positions) {
      std::array<const unsigned *, n_lanes> nodes;
      for (unsigned lane = 0; lane < n_lanes; ++lane)
        nodes[lane] = table.nodes_of(cell_in(block, lane));
      for (unsigned field = 0; field < n_fields; ++field)
        for (const unsigned i : table.element->basis(field).nodes)
          for (unsigned lane = 0; lane < n_lanes; ++lane)
            *positions++ = numbering.position(nodes[lane][i], field);
    };
    unknowns = BlockPlaces(n_blocks(), std::size_t(n_dofs) * n_lanes,
                           [&] { return BlockPlaces::Finder{find}; });
    constrained_blocks.resize(numbering.dependents.empty() ? 0 : n_blocks());
    for (std::size_t block = 0; block < constrained_blocks.size(); ++block)
      for (std::size_t k = 0; k < std::size_t(n_dofs) * n_lanes; ++k)
        if (unknowns[block][k] >= numbering.size())
          constrained_blocks[block] = true;

    cache_geometry();
    colour_chunks(threads);
  }

  unsigned Region::cell_in(const std::size_t block, const unsigned lane) const
  {
    return cell_list[std::min(block * n_lanes + lane, cell_list.size() - 1)];
  }

  void Region::cache_geometry()
  {
    const unsigned per_point = dim * dim + 1;
    const bool is_affine = rule.mapping.n_shapes == dim + 1 && !table.element->is_axisymmetric;
    geometry_stride = is_affine ? 0 : per_point;

    // A box of tetrahedra repeats itself after three blocks.
    constexpr std::size_t remembered = 3;
    std::vector<unsigned> distinct;
    for (unsigned block = 0; block < n_blocks(); ++block)
    {
      const auto is_like = [&](const unsigned other) {
        for (unsigned lane = 0; lane < n_lanes && !table.has_equal_cells; ++lane)
          if (!are_congruent(table, cell_in(block, lane), cell_in(other, lane)))
            return false;
        return true;
      };
      const auto oldest =
        distinct.rbegin() + static_cast<int>(std::min(remembered, distinct.size()));
      if (const auto like = std::find_if(distinct.rbegin(), oldest, is_like); like != oldest)
      {
        geometry_start[block] = geometry_start[*like];
        continue;
      }

      distinct.push_back(block);
      geometry_start[block] = geometry.size();
      for (unsigned q = 0; q < (is_affine ? 1 : rule.n_points()); ++q)
      {
        geometry.resize(geometry.size() + per_point);
        Lanes *const entry = &geometry[geometry.size() - per_point];
        for (unsigned lane = 0; lane < n_lanes; ++lane)
        {
          const PointGeometry at(table, cell_in(block, lane), rule, q);
          for (unsigned k = 0; k < dim * dim; ++k)
            entry[k][lane] = at.inverse[k / dim][k % dim];
          entry[per_point - 1][lane] = at.measure;
        }
      }
    }
    geometry.shrink_to_fit();
  }

  void Region::colour_chunks(const Threads threads)
  {
    // The rows that two chunks share come from memory twice, so a large region has long ones.
    constexpr unsigned least_batches = 16;
    constexpr unsigned most_chunks = 128;
    blocks_per_chunk =
      blocks_per_batch * std::max(least_batches, n_blocks() / blocks_per_batch / most_chunks);
    const bool is_worth_threads = threads == Threads::all && n_blocks() > 8 * blocks_per_chunk;
    const std::size_t per_block = std::size_t(n_dofs) * n_lanes;
    // For each position, a bit for each colour that touches it.
    std::vector<std::uint32_t> taken(is_worth_threads ? numbering.size() : 0, 0);
    std::vector<unsigned> loners;

    for (unsigned first = 0; first < n_blocks(); first += blocks_per_chunk)
    {
      const auto for_positions = [&](const auto &work) {
        for (unsigned block = first; block < std::min(first + blocks_per_chunk, n_blocks());
             ++block)
        {
          const Places positions = unknowns[block];
          for (std::size_t k = 0; k < per_block; ++k)
            if (is_constrained(block))
              numbering.for_shares(positions[k],
                                   [&](const unsigned at, double /*weight*/) { work(taken[at]); });
            else
              work(taken[positions[k]]);
        }
      };
      std::uint32_t free = is_worth_threads ? ~std::uint32_t(0) : 0;
      if (free != 0)
        for_positions([&](const std::uint32_t colours_there) { free &= ~colours_there; });
      if (free == 0)
      {
        loners.push_back(first);
        continue;
      }
      const unsigned colour = __builtin_ctz(free);
      for_positions(
        [colour](std::uint32_t &colours_there) { colours_there |= std::uint32_t(1) << colour; });
      colours.resize(std::max<std::size_t>(colours.size(), colour + 1));
      colours[colour].push_back(first);
    }
    for (const unsigned first : loners)
      colours.push_back({first});
  }
} // namespace Raspen::internal
