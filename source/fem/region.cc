#include <raspen/base/internal/threads.h>
#include <raspen/fem/internal/definiteness.h>
#include <raspen/fem/internal/region_batch.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

// The loops by which a Region assembles.

namespace Raspen::internal
{
  namespace
  {
    /// A form's terms, with 0 for each derivative that is not finite.
    class WithoutCusps : public Form
    {
    public:
      WithoutCusps(const Form &form, const std::size_t n_derivatives)
        : form(form), n_derivatives(n_derivatives)
      {}

      void evaluate(const PointBatch &batch) const override
      {
        form.evaluate(batch);
        auto *const slopes = reinterpret_cast<Lanes *>(batch.derivatives);
        for (std::size_t k = 0; slopes != nullptr && k < n_derivatives * batch.size / n_lanes; ++k)
          slopes[k] = slopes[k] * 0 == 0 ? slopes[k] : Lanes{};
      }

    private:
      const Form &form;
      std::size_t n_derivatives;
    };

  } // namespace

  CellBlock Region::block_at(const std::size_t block, const std::size_t row) const
  {
    return {
      static_cast<unsigned>(std::min<std::size_t>(n_lanes, cell_list.size() - block * n_lanes)),
      &geometry[geometry_start[block]], geometry_stride, row};
  }

  void Region::interpolate(const std::size_t block, const std::size_t row, const unsigned field,
                           const ShapeTable &shapes, const double *u, Lanes *state) const
  {
    const CellBlock cells = block_at(block, row);
    const CellKernels *const kernels = fields[field].kernels;
    const Places positions = unknowns_of(block, field);
    if (!is_constrained(block))
      return kernels->interpolate(shapes, cells, positions.relative, u + positions.base, state);

    const std::size_t n = std::size_t(shapes.n_shapes) * n_lanes;
    thread_local std::vector<double> values;
    thread_local std::vector<int> in_order;
    values.resize(n);
    while (in_order.size() < n)
      in_order.push_back(static_cast<int>(in_order.size()));
    for (std::size_t k = 0; k < n; ++k)
      values[k] = numbering.value(positions[k], u);
    kernels->interpolate(shapes, cells, in_order.data(), values.data(), state);
  }

  void Region::scatter(const std::size_t number, const CellBlock &block, const unsigned field,
                       const Lanes *values, double *target) const
  {
    const auto &[shapes, kernels, first] = fields[field];
    const Places positions = unknowns_of(number, field);
    if (!is_constrained(number))
      return kernels->scatter(*shapes, block, values, positions.relative, 1,
                              target + positions.base);
    for (std::size_t i = 0; i < shapes->n_shapes; ++i)
      for (unsigned lane = 0; lane < block.n_cells; ++lane)
        numbering.for_shares(positions[i * n_lanes + lane],
                             [&](const unsigned row, const double weight) {
                               target[row] += weight * values[i][lane];
                             });
  }

  Region::Batch Region::evaluate(const std::size_t first_block, const double *u, const Needs needs,
                                 const Terms which) const
  {
    thread_local Scratch of_thread;
    Scratch &scratch = of_thread;
    const std::size_t n = std::min<std::size_t>(blocks_per_batch, n_blocks() - first_block);
    const std::size_t n_points = rule.n_points();
    const std::size_t row = n * n_points;
    const std::size_t per_field = dim + 1;
    const std::size_t n_slots = n_state_slots();

    Lanes *const state = with_room(scratch.state, n_slots * row);
    for (std::size_t b = 0; b < n; ++b)
      for (unsigned field = 0; field < n_fields; ++field)
      {
        const auto place = [&](const std::size_t k) {
          return state + k * per_field * row + b * n_points;
        };
        interpolate(first_block + b, row, field, *fields[field].shapes, u, place(field));
        for (unsigned e = 0; form->reads_second_derivatives && e < dim; ++e)
          interpolate(first_block + b, row, field, slopes(field, e), u,
                      place(n_fields + field * dim + e));
      }

    const Form::Coefficients &given = form->coefficients;
    Lanes *constant = with_room(scratch.constants, given.constants.size() * row);
    const double *varying =
      coefficients.data() + first_block * n_points * n_lanes * given.varying.n_results();
    scratch.coefficients.clear();
    for (const std::optional<double> &value : given.constants)
      if (value)
      {
        scratch.coefficients.push_back(as_doubles(constant));
        constant = std::fill_n(constant, row, Lanes{} + *value);
      }
      else
        scratch.coefficients.push_back(std::exchange(varying, varying + row * n_lanes));

    Lanes *const terms =
      with_room(scratch.terms, std::max<std::size_t>(n_slots, form->n_values) * row);
    Batch batch{first_block,
                n,
                {row * n_lanes, as_doubles(state), scratch.coefficients.data(), as_doubles(terms),
                 nullptr, upwinding ? 0 : table.coarse_cell_size, moment.time_step},
                scratch};
    if (dilatation)
      find_mean_stress(batch);
    if (needs != Needs::state)
      evaluate_terms(batch, needs, which);
    with_room(scratch.work, per_field * per_field * n_points);
    with_room(scratch.cell_values, std::size_t(most_shapes) * most_shapes);
    return batch;
  }

  void Region::find_mean_stress(Batch &batch) const
  {
    const std::size_t row = batch.points.size / n_lanes;
    Lanes *const rows = with_room(batch.scratch.of_dilatation, dilatation->n_rows() * row);
    form->bulk_data(batch.points, as_doubles(rows + Dilatation::moduli * row),
                    as_doubles(rows + Dilatation::inverse_radii * row));
    for (std::size_t b = 0, point = 0; b < batch.n_blocks; ++b, point += rule.n_points())
      dilatation->find_stress(block_at(batch.first_block + b, row), &batch.scratch.state[point],
                              rows + point);
    batch.points.mean_stress = as_doubles(rows + Dilatation::stress * row);
  }

  void Region::evaluate_terms(Batch &batch, const Needs needs, const Terms which) const
  {
    PointBatch &points = batch.points;
    Scratch &scratch = batch.scratch;
    const std::size_t row = points.size / n_lanes;
    const std::size_t n_terms = std::size_t(n_fields) * (dim + 1);
    const std::size_t n_slots = n_state_slots();
    const bool stores = !leaves_storage_out || which == Terms::of_form;
    if (needs == Needs::storage)
    {
      std::fill_n(points.terms, n_terms * points.size, 0.);
      if (stores)
        form->add_storage(points, 1);
      return;
    }

    const std::size_t n_derivatives = needs == Needs::derivatives ? n_terms * n_slots : 0;
    if (n_derivatives > 0)
      points.derivatives = as_doubles(with_room(scratch.derivatives, n_derivatives * row));
    const WithoutCusps mended(*form, n_terms * n_slots);
    const Form &integrand = omits_cusps && which == Terms::of_scheme ? mended : *form;
    integrand.evaluate(points);
    if (upwinding && which == Terms::of_scheme)
      upwinding->apply(integrand, points,
                       [&](const std::size_t b) { return block_at(batch.first_block + b, row); });
    for (std::size_t b = 0, point = 0; dilatation && b < batch.n_blocks;
         ++b, point += rule.n_points())
      dilatation->add_terms(block_at(batch.first_block + b, row), &scratch.of_dilatation[point],
                            &scratch.terms[point]);
    for (std::size_t term = 0; omits_source_derivative && n_derivatives > 0 && term < n_terms;
         term += dim + 1)
      std::fill_n(points.derivatives + term * n_slots * points.size, n_slots * points.size, 0.);
    if (storage_weight != 0 && stores)
      form->add_storage(points, storage_weight);
    for (std::size_t k = 0; load != 1 && k < n_terms * row; ++k)
      scratch.terms[k] *= load;
    for (std::size_t k = 0; load != 1 && k < n_derivatives * row; ++k)
      scratch.derivatives[k] *= load;
  }

  void Region::for_each_batch(const std::function<void(std::size_t)> &work) const
  {
    const auto do_chunk = [&](const std::size_t begin) {
      const std::size_t end = std::min<std::size_t>(begin + blocks_per_chunk, n_blocks());
      for (std::size_t first = begin; first < end; first += blocks_per_batch)
        work(first);
    };
    for (const std::vector<unsigned> &chunks : colours)
      if (chunks.size() == 1)
        do_chunk(chunks[0]);
      else
        parallel_for(chunks.size(), [&](const std::size_t i) { do_chunk(chunks[i]); });
  }

  /// `work` gets the block's number, the block, its first point in the batch, and the batch's rows.
  template <typename Work>
  void Region::for_each_block(const double *u, const Needs needs, const Work &work) const
  {
    for_each_batch([&](const std::size_t first) {
      const Batch batch = evaluate(first, u, needs, Terms::of_scheme);
      for (std::size_t b = 0; b < batch.n_blocks; ++b)
        work(first + b, block_at(first + b, batch.points.size / n_lanes), b * rule.n_points(),
             batch.scratch);
    });
  }

  void Region::add_terms(const std::size_t number, const CellBlock &block, const Lanes *terms,
                         Lanes *vector, double *residual) const
  {
    for (unsigned field = 0; field < n_fields; ++field)
    {
      fields[field].kernels->integrate(*fields[field].shapes, block,
                                       terms + std::size_t(field) * (dim + 1) * block.row, vector);
      scatter(number, block, field, vector, residual);
    }
  }

  void Region::add_vector(const double *u, const Needs needs, double *result) const
  {
    for_each_block(u, needs,
                   [&](const std::size_t number, const CellBlock &block, const std::size_t point,
                       Scratch &scratch) {
                     add_terms(number, block, &scratch.terms[point], scratch.cell_values.data(),
                               result);
                   });
  }

  void Region::integrate_matrix(const CellBlock &block, const std::size_t point,
                                const unsigned test, const unsigned trial, Scratch &scratch,
                                Lanes *matrix) const
  {
    const std::size_t n_slots = n_state_slots();
    const auto integrate = [&](const std::size_t of_state, const ShapeTable &shapes,
                               Lanes *result) {
      const std::size_t first_row = (test * n_slots + of_state) * (dim + 1);
      fields[test].kernels->integrate_matrix(*fields[test].shapes, shapes, block,
                                             &scratch.derivatives[first_row * block.row + point],
                                             n_slots, scratch.work.data(), result);
    };
    integrate(trial, *fields[trial].shapes, matrix);
    for (unsigned e = 0; form->reads_second_derivatives && e < dim; ++e)
    {
      const std::size_t size =
        std::size_t(fields[test].shapes->n_shapes) * fields[trial].shapes->n_shapes;
      Lanes *const further = with_room(scratch.further_matrix, size);
      integrate(n_fields + trial * dim + e, slopes(trial, e), further);
      std::transform(matrix, matrix + size, further, matrix, std::plus<>());
    }
    if (dilatation)
      dilatation->add_matrix(block, &scratch.of_dilatation[point], test, trial, matrix);
  }

  bool Region::are_uncoupled(const CellBlock &block, const std::size_t point, const unsigned test,
                             const unsigned trial, const Scratch &scratch) const
  {
    if (dilatation || form->reads_second_derivatives)
      return false;
    const std::size_t n_slots = n_state_slots();
    for (std::size_t term = test * (dim + 1); term < (test + 1) * (dim + 1); ++term)
    {
      Lanes sizes{};
      for (std::size_t slot = trial * (dim + 1); slot < (trial + 1) * (dim + 1); ++slot)
        for (std::size_t q = 0; q < rule.n_points(); ++q)
          sizes += absolute(scratch.derivatives[(term * n_slots + slot) * block.row + point + q]);
      if (sum_of(sizes) != 0)
        return false;
    }
    return true;
  }

  void Region::prefetch_entries(const std::size_t block, const unsigned test,
                                const double *values) const
  {
    // The other fields' entries lie next to those of the first.
    const Places offsets = (*matrix_offsets)[block] + first_entry(test, 0);
    const std::size_t n =
      std::size_t(fields[test].shapes->n_shapes) * fields[0].shapes->n_shapes * n_lanes;
    for (std::size_t k = 0; k < n; ++k)
      __builtin_prefetch(values + offsets[k], 1, 2);
  }

  void Region::add_jacobian(const double *u, double *values, double *residual) const
  {
    for_each_block(
      u, Needs::derivatives,
      [&](const std::size_t number, const CellBlock &block, const std::size_t point,
          Scratch &scratch) {
        Lanes *const matrix = scratch.cell_values.data();
        const Places offsets = (*matrix_offsets)[number];
        std::size_t next_share = 0;
        for (unsigned test = 0; test < n_fields; ++test)
          for (unsigned trial = 0; trial < n_fields; ++trial)
          {
            const ShapeTable &shapes = *fields[test].shapes;
            const unsigned n_columns = fields[trial].shapes->n_shapes;
            const std::size_t first = first_entry(test, trial);
            if (n_fields > 1 && trial == 0 && number + 1 < n_blocks())
              prefetch_entries(number + 1, test, values);
            if (n_fields > 1 && !is_constrained(number) &&
                are_uncoupled(block, point, test, trial, scratch))
              continue;
            integrate_matrix(block, point, test, trial, scratch, matrix);
            fields[test].kernels->scatter(shapes, block, matrix, offsets.relative + first,
                                          n_columns, values + offsets.base);
            if (!is_constrained(number))
              continue;
            const std::vector<EntryShare> &shares = entry_shares[number];
            const std::size_t end = first + std::size_t(shapes.n_shapes) * n_columns * n_lanes;
            for (; next_share < shares.size() && shares[next_share].entry < end; ++next_share)
              values[shares[next_share].offset] +=
                shares[next_share].weight * as_doubles(matrix)[shares[next_share].entry - first];
          }
        if (residual != nullptr)
          add_terms(number, block, &scratch.terms[point], matrix, residual);
      });
  }

  void Region::add_term_sizes(const double *u, double *sizes) const
  {
    for_each_block(u, Needs::derivatives,
                   [&](const std::size_t number, const CellBlock &block, const std::size_t point,
                       Scratch &scratch) {
                     Lanes *const values = scratch.cell_values.data();
                     for (unsigned test = 0; test < n_fields; ++test)
                     {
                       const std::size_t n = fields[test].shapes->n_shapes;
                       const auto add = [&] {
                         if (!is_constrained(number))
                           return scatter(number, block, test, values, sizes);
                         for (std::size_t k = 0; k < n * n_lanes; ++k)
                           if (k % n_lanes < block.n_cells)
                             numbering.for_shares(unknowns_of(number, test)[k],
                                                  [&](const unsigned row, const double weight) {
                                                    sizes[row] +=
                                                      std::abs(weight) * as_doubles(values)[k];
                                                  });
                       };
                       for (unsigned trial = 0; trial < n_fields; ++trial)
                       {
                         const Places columns = unknowns_of(number, trial);
                         integrate_matrix(block, point, test, trial, scratch, values);
                         for (std::size_t j = 0; j < fields[trial].shapes->n_shapes; ++j)
                         {
                           Lanes value{};
                           for (unsigned lane = 0; lane < n_lanes; ++lane)
                             value[lane] = numbering.value(columns[j * n_lanes + lane], u);
                           for (std::size_t i = 0; i < n; ++i)
                             values[i] =
                               (j > 0 ? values[i] : Lanes{}) + absolute(values[j * n + i] * value);
                         }
                         add();
                       }
                       fields[test].kernels->integrate(
                         *fields[test].shapes, block,
                         &scratch.terms[std::size_t(test) * (dim + 1) * block.row + point], values);
                       std::transform(values, values + n, values, absolute);
                       add();
                     }
                   });
  }

  void Region::add_node_rows(const double *u, const double *marks, double *rows,
                             double *blocks) const
  {
    const ShapeTable &shapes = *fields[0].shapes;
    const std::size_t n_points = rule.n_points();
    for_each_block(
      u, Needs::derivatives,
      [&](const std::size_t number, const CellBlock &block, const std::size_t point,
          Scratch &scratch) {
        // On each cell, the marks interpolate to the shape function of its marked
        // node.
        Lanes *const shape = scratch.work.data();
        interpolate(number, n_points, 0, shapes, marks, shape);
        Lanes *const sums = with_room(scratch.cell_values, std::size_t(n_fields) * (n_fields + 1));
        fields[0].kernels->integrate_node(shapes, block, n_fields, shape, &scratch.terms[point],
                                          &scratch.derivatives[point], sums);
        for (std::size_t k = 0; k < std::size_t(shapes.n_shapes) * n_lanes; ++k)
          if (const std::size_t first = unknowns_of(number, 0)[k], lane = k % n_lanes;
              marks[first] != 0 && lane < block.n_cells)
            for (std::size_t i = 0; i < n_fields; ++i)
            {
              rows[first + i] += sums[i][lane];
              for (std::size_t j = 0; j < n_fields; ++j)
                blocks[(first + i) * n_fields + j] += sums[(i + 1) * n_fields + j][lane];
            }
      });
  }

  bool Region::has_negative_diffusivity(const double *u) const
  {
    const std::size_t per_field = dim + 1;
    const std::size_t n_slots = n_fields * per_field;
    std::atomic<bool> is_so = false;
    for_each_block(
      u, Needs::derivatives,
      [&](std::size_t /*number*/, const CellBlock &block, const std::size_t point,
          Scratch &scratch) {
        Lanes least{};
        for (std::size_t first = 0; first < n_slots; first += per_field)
          for (std::size_t q = point; q < point + rule.n_points(); ++q)
          {
            const Lanes sign =
              Diffusivity<Lanes>(dim, [&](const unsigned i, const unsigned j) {
                return scratch
                  .derivatives[((first + 1 + i) * n_slots + first + 1 + j) * block.row + q];
              }).sign();
            least = sign < least ? sign : least;
          }
        if (sum_of(least) < 0)
          is_so = true;
      });
    return is_so;
  }
} // namespace Raspen::internal
