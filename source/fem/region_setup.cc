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

    std::vector<unsigned> positions;
    positions.reserve(std::size_t(n_blocks()) * n_dofs * n_lanes);
    for (unsigned block = 0; block < n_blocks(); ++block)
    {
      const std::size_t first = positions.size();
      for (unsigned field = 0; field < n_fields; ++field)
        for (const unsigned i : table.element->basis(field).nodes)
          for (unsigned lane = 0; lane < n_lanes; ++lane)
            positions.push_back(numbering.position(table.nodes_of(cell_in(block, lane))[i], field));
      if (!numbering.dependents.empty())
        constrained_blocks.push_back(
          *std::max_element(&positions[first], positions.data() + positions.size()) >=
          numbering.size());
    }
    unknowns = shared_list(std::move(positions));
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
        for (unsigned lane = 0; lane < n_lanes; ++lane)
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
    const unsigned blocks_per_chunk = batches_per_chunk * blocks_per_batch;
    const bool is_worth_threads = threads == Threads::all && n_blocks() > 8 * blocks_per_chunk;
    const std::size_t per_block = std::size_t(n_dofs) * n_lanes;
    // For each position, a bit for each colour that touches it.
    std::vector<std::uint64_t> taken(is_worth_threads ? numbering.size() : 0, 0);
    std::vector<unsigned> loners;

    for (unsigned first = 0; first < n_blocks(); first += blocks_per_chunk)
    {
      const unsigned *const begin = unknowns->data() + first * per_block;
      const unsigned *const end =
        unknowns->data() + std::min(first + blocks_per_chunk, n_blocks()) * per_block;
      std::uint64_t free = is_worth_threads ? ~std::uint64_t(0) : 0;
      for (const unsigned *position = begin; position != end && free != 0; ++position)
        numbering.for_shares(*position,
                             [&](const unsigned at, double /*weight*/) { free &= ~taken[at]; });
      if (free == 0)
      {
        loners.push_back(first);
        continue;
      }
      const unsigned colour = __builtin_ctzll(free);
      for (const unsigned *position = begin; position != end; ++position)
        numbering.for_shares(*position, [&](const unsigned at, double /*weight*/) {
          taken[at] |= std::uint64_t(1) << colour;
        });
      colours.resize(std::max<std::size_t>(colours.size(), colour + 1));
      colours[colour].push_back(first);
    }
    for (const unsigned first : loners)
      colours.push_back({first});
  }

  void Region::locate_entries(const SparsityPattern &pattern)
  {
    const std::size_t per_block = std::size_t(n_dofs) * n_dofs * n_lanes;
    const unsigned sink = pattern.columns.size();
    const unsigned size = numbering.size();
    std::vector<unsigned> offsets(n_blocks() * per_block);

    constexpr std::size_t blocks_at_once = 256;
    parallel_for((n_blocks() + blocks_at_once - 1) / blocks_at_once, [&](const std::size_t piece) {
      // An entry mostly has the place in its row that it had in the last block.
      std::vector<unsigned> guesses(per_block, 0);
      for (std::size_t block = piece * blocks_at_once;
           block < std::min<std::size_t>(n_blocks(), (piece + 1) * blocks_at_once); ++block)
      {
        const unsigned *const positions = unknowns_of(block, 0);
        for (unsigned test = 0; test < n_fields; ++test)
        {
          const std::size_t per_column = std::size_t(fields[test].shapes->n_shapes) * n_lanes;
          for (std::size_t k = 0; k < per_column; ++k)
          {
            const unsigned row = unknowns_of(block, test)[k];
            const bool has_row = block * n_lanes + k % n_lanes < cell_list.size() &&
                                 row < numbering.n_rows && !numbering.is_fixed[row];
            const unsigned begin = has_row ? pattern.row_start[row] : 0;
            const unsigned length = has_row ? pattern.row_start[row + 1] - begin : 0;

            // Along the fields and shape functions of the columns.
            for (std::size_t j = 0, slot = first_entry(test, 0) + k; j < n_dofs;
                 ++j, slot += per_column)
            {
              const unsigned column = positions[j * n_lanes + k % n_lanes];
              unsigned &guess = guesses[slot];
              if (has_row && (guess >= length || pattern.columns[begin + guess] != column))
                guess = column >= size || numbering.is_fixed[column]
                          ? length
                          : pattern.find(row, column) - begin;
              offsets[block * per_block + slot] = guess < length ? begin + guess : sink;
            }
          }
        }
      }
    });
    matrix_offsets = shared_list(std::move(offsets));
    locate_constrained_entries(pattern);
  }

  void Region::locate_constrained_entries(const SparsityPattern &pattern)
  {
    entry_shares.assign(constrained_blocks.size(), {});
    parallel_for(entry_shares.size(), [&](const std::size_t block) {
      unsigned entry = 0;
      for (unsigned test = 0; is_constrained(block) && test < n_fields; ++test)
        for (std::size_t j = 0; j < n_dofs; ++j)
          for (unsigned k = 0; k < fields[test].shapes->n_shapes * n_lanes; ++k, ++entry)
          {
            const unsigned row = unknowns_of(block, test)[k];
            const unsigned column = unknowns_of(block, 0)[j * n_lanes + k % n_lanes];
            if (std::max(row, column) >= numbering.size() &&
                block * n_lanes + k % n_lanes < cell_list.size())
              numbering.for_entries(pattern, row, column,
                                    [&](const unsigned offset, const double weight) {
                                      entry_shares[block].push_back({entry, offset, weight});
                                    });
          }
    });
  }
} // namespace Raspen::internal
