// A Region's Jacobian without its matrix.

#include <raspen/fem/internal/region_batch.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {

    /// The largest of `size(k)`; not finite if any is not.
    template <typename Size>
    double largest(const std::size_t length, const Size &size)
    {
      Lanes most{};
      Lanes zeros{};
      for (std::size_t k = 0; k < length; ++k)
      {
        const Lanes here = absolute(size(k));
        most = here > most ? here : most;
        zeros += 0 * here;
      }
      double result = most[0];
      for (unsigned lane = 1; lane < n_lanes; ++lane)
        result = std::max(result, most[lane]);
      return result + sum_of(zeros);
    }

    std::array<Lanes, 10> reference_geometry(const unsigned dim)
    {
      std::array<Lanes, 10> geometry{};
      for (unsigned d = 0; d < dim; ++d)
        geometry[d * dim + d] += 1;
      geometry[dim * dim] += 1;
      return geometry;
    }
  } // namespace

  void Region::Tangents::take(const Lanes *derivatives, const unsigned n_slots,
                              const std::size_t length)
  {
    const auto row_of = [&](const unsigned term, const unsigned slot) {
      return derivatives + (term * n_slots + slot) * length;
    };
    thread_local std::vector<Row> found;
    found.clear();
    const auto keep = [&](const unsigned short term, const unsigned short slot,
                          const bool is_mirrored) {
      const Lanes *const row = row_of(term, slot);
      const double scale = largest(length, [&](const std::size_t k) { return row[k]; });
      if (scale == 0)
        return;
      const bool is_uniform =
        largest(length, [&](const std::size_t k) { return row[k] - row[0][0]; }) == 0;
      found.push_back({term, slot, is_mirrored, is_uniform, is_uniform ? row[0][0] : scale});
    };
    for (unsigned term = 0; term < n_slots; ++term)
      for (unsigned slot = 0; slot <= term; ++slot)
      {
        // Up to far less than single precision.
        const Lanes *const a = row_of(term, slot);
        const Lanes *const b = row_of(slot, term);
        const bool is_mirrored = slot < term && largest(length, [&](const std::size_t k) {
                                                  const Lanes excess =
                                                    absolute(a[k] - b[k]) - 1e-10 * absolute(a[k]);
                                                  return excess <= 0 ? Lanes{} : excess;
                                                }) == 0;
        keep(term, slot, is_mirrored);
        if (slot < term && !is_mirrored)
          keep(slot, term, false);
      }

    rows.assign(found.begin(), found.end());
    const std::size_t n = length * n_lanes;
    const std::size_t size =
      n * std::count_if(rows.begin(), rows.end(), [](const Row &row) { return !row.is_uniform; });
    if (size > values.capacity())
      values = std::vector<float>();
    values.resize(size);
    float *to = values.data();
    for (const Row &row : rows)
      if (!row.is_uniform)
      {
        const auto *const from = reinterpret_cast<const double *>(row_of(row.term, row.slot));
        for (std::size_t k = 0; k < n; ++k)
          to[k] = static_cast<float>(from[k] / row.scale);
        to += n;
      }
  }

  void Region::Tangents::apply(const Lanes *state, const std::size_t length, Lanes *terms) const
  {
    const float *next = values.data();
    for (const Row row : rows)
    {
      const auto add = [&](const auto &slope_at) {
        for (std::size_t k = 0; k < length; ++k)
        {
          const auto slope = slope_at(k);
          terms[row.term * length + k] += slope * state[row.slot * length + k];
          if (row.is_mirrored)
            terms[row.slot * length + k] += slope * state[row.term * length + k];
        }
      };
      if (row.is_uniform)
        add([&](std::size_t) { return row.scale; });
      else
      {
        add([&](const std::size_t k) {
          __builtin_prefetch(next + k * n_lanes + 1024);
          return row.scale * widened(next + k * n_lanes);
        });
        next += length * n_lanes;
      }
    }
  }

  void Region::keep_tangents(const double *u, double *diagonal)
  {
    const unsigned per_field = dim + 1;
    const unsigned n_slots = n_fields * per_field;
    tangents.resize((n_blocks() + blocks_per_batch - 1) / blocks_per_batch);
    for_each_batch([&](const std::size_t first) {
      const Batch batch = evaluate(first, u, Needs::derivatives, Terms::of_scheme);
      const std::size_t length = batch.points.size / n_lanes;
      const auto row_of = [&](const std::size_t term, const std::size_t slot, const std::size_t b) {
        return &batch.scratch.derivatives[(term * n_slots + slot) * length + b * rule.n_points()];
      };
      for (std::size_t b = 0; b < batch.n_blocks; ++b)
        for (unsigned test = 0; test < n_fields; ++test)
          for (unsigned trial = 0; trial < n_fields; ++trial)
            fields[test].kernels->pull_back_derivatives(
              *fields[test].shapes, block_at(first + b, length), n_slots,
              row_of(test * per_field, trial * per_field, b));
      Tangents &kept = tangents[first / blocks_per_batch];
      kept.take(row_of(0, 0, 0), n_slots, length);

      Lanes *const sums = batch.scratch.cell_values.data();
      for (std::size_t b = 0; b < batch.n_blocks; ++b)
        for (unsigned field = 0; field < n_fields; ++field)
        {
          const ShapeTable &shapes = *fields[field].shapes;
          std::fill_n(sums, shapes.n_shapes, Lanes{});
          for (const Tangents::Row &row : kept.rows)
            if (row.term / per_field == field && row.slot / per_field == field)
              for (unsigned k = 0; k < (row.is_mirrored ? 2 : 1); ++k)
                fields[field].kernels->add_diagonal(shapes, row.term % per_field,
                                                    row.slot % per_field,
                                                    row_of(row.term, row.slot, b), sums);
          scatter(first + b, block_at(first + b, length), field, sums, diagonal);
        }
    });
  }

  void Region::add_product(const double *v, double *result) const
  {
    const std::size_t per_field = dim + 1;
    const std::size_t n_points = rule.n_points();
    const std::array<Lanes, 10> geometry = reference_geometry(dim);
    for_each_batch([&](const std::size_t first) {
      const Tangents &kept = tangents[first / blocks_per_batch];
      if (kept.rows.empty())
        return;
      const std::size_t n = std::min<std::size_t>(blocks_per_batch, n_blocks() - first);
      const std::size_t length = n * n_points;
      const std::size_t size = n_fields * per_field * length;
      thread_local std::vector<Lanes> room;
      Lanes *const state = with_room(room, 2 * size + most_shapes);
      Lanes *const terms = state + size;
      Lanes *const sums = terms + size;
      const auto for_fields = [&](const auto &work) {
        for (std::size_t b = 0; b < n; ++b)
        {
          const CellBlock block{static_cast<unsigned>(std::min<std::size_t>(
                                  n_lanes, cell_list.size() - (first + b) * n_lanes)),
                                geometry.data(), 0, length};
          for (unsigned field = 0; field < n_fields; ++field)
            work(fields[field], block, unknowns_of(first + b, field),
                 field * per_field * length + b * n_points);
        }
      };

      for_fields([&](const Field &field, const CellBlock &block, const Places places,
                     const std::size_t point) {
        field.kernels->interpolate(*field.shapes, block, places.relative, v + places.base,
                                   state + point);
      });
      std::fill_n(terms, size, Lanes{});
      kept.apply(state, length, terms);
      for_fields([&](const Field &field, const CellBlock &block, const Places places,
                     const std::size_t point) {
        field.kernels->integrate(*field.shapes, block, terms + point, sums);
        field.kernels->scatter(*field.shapes, block, sums, places.relative, 1,
                               result + places.base);
      });
    });
  }
} // namespace Raspen::internal
