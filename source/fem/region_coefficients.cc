// The parts of a Region's form that do not depend on the solution.

#include <raspen/base/internal/threads.h>
#include <raspen/fem/internal/region.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  void Region::use(const std::shared_ptr<const Form> &new_form, const Moment &now)
  {
    const Moment before = std::exchange(moment, now);
    const unsigned long revision = now.state != nullptr ? now.state->revision() : 0;
    const bool has_old_state = std::exchange(state_revision, revision) == revision;
    if (form == new_form && (before.time == now.time || !form->coefficients.depend_on_time) &&
        (has_old_state || !form->coefficients.depend_on_state()))
      return;
    form = new_form;
    if (form->has_mean_dilatation && !dilatation)
      dilatation.emplace(*table.element, rule);
    if (form->is_upwinded && &rule == &table.element->cell)
      upwinding.emplace(*fields[0].shapes, n_fields);
    else
      upwinding.reset();
    coefficients.resize(form->coefficients.varying.n_results() * n_blocks() * rule.n_points() *
                        n_lanes);
    if (!coefficients.empty())
      parallel_for(
        (n_blocks() + blocks_per_batch - 1) / blocks_per_batch,
        [&](const std::size_t batch) { evaluate_coefficients(batch * blocks_per_batch); });
  }

  void Region::evaluate_coefficients(const std::size_t first_block)
  {
    const std::size_t n = std::min<std::size_t>(blocks_per_batch, n_blocks() - first_block);
    const std::size_t n_points = rule.n_points();
    const std::size_t n_varying = form->coefficients.varying.n_results();
    double *const results = &coefficients[first_block * n_points * n_lanes * n_varying];
    sample(first_block, n, rule, results);
    if (!form->coefficients.interpolated)
      return;

    const std::size_t n_nodes = table.element->n_nodes();
    const std::vector<unsigned> &nodes = table.element->basis(0).nodes;
    std::vector<double> nodal(n_varying * n * n_nodes * n_lanes);
    sample(first_block, n, table.element->at_nodes, nodal.data());
    const std::size_t first = *form->coefficients.interpolated * n;
    for (std::size_t block = first; block < first + n; ++block)
      for (std::size_t k = 0; k < n_points * n_lanes; ++k)
      {
        double &value = results[block * n_points * n_lanes + k] = 0;
        for (std::size_t i = 0; i < nodes.size(); ++i)
          value += fields[0].shapes->value(k / n_lanes, i) *
                   nodal[(block * n_nodes + nodes[i]) * n_lanes + k % n_lanes];
      }
  }

  void Region::sample(const std::size_t first_block, const std::size_t n, const Rule &where,
                      double *values) const
  {
    const std::size_t per_block = std::size_t(where.n_points()) * n_lanes;
    const std::size_t size = n * per_block;
    thread_local std::vector<double> rows;
    const Form::Coefficients &given = form->coefficients;
    const std::size_t n_variables = Variable::first_field + given.of_cell.size();
    rows.resize(n_variables * size);
    std::fill_n(&rows[Variable::time * size], size, moment.time);

    std::vector<double> sides(given.depend_on_cell_size ? n * n_lanes : 0);
    for (std::size_t k = 0; k < sides.size(); ++k)
      sides[k] = side_of(table, cell_in(first_block + k / n_lanes, k % n_lanes));
    std::vector<std::vector<unsigned>> nearest(given.of_cell.empty() ? 0 : where.n_points());
    for (unsigned q = 0; q < nearest.size(); ++q)
      nearest[q] = &where == &table.element->cell
                     ? std::vector{q}
                     : table.element->nearest_points(table.element->point_of(where, q));

    for (std::size_t point = 0; point < size; ++point)
    {
      const unsigned cell = cell_in(first_block + point / per_block, point % n_lanes);
      const unsigned q = point % per_block / n_lanes;
      const Coordinates position = position_of(table, cell, where, q);
      const Coordinates normal =
        where.normal ? PointGeometry(table, cell, where, q).normal : Coordinates{};
      for (unsigned d = 0; d < 3; ++d)
      {
        rows[(Variable::x + d) * size + point] = position[d];
        rows[(Variable::normal + d) * size + point] = normal[d];
      }
      rows[Variable::material * size + point] = table.materials[cell];
      if (!sides.empty())
        rows[Variable::cell_size * size + point] =
          sides[point / per_block * n_lanes + point % n_lanes];
      if (!nearest.empty())
        sample_cell_variables(cell, q, nearest[q], size,
                              &rows[Variable::first_field * size + point]);
    }

    std::vector<const double *> variables(n_variables);
    for (unsigned v = 0; v < variables.size(); ++v)
      variables[v] = &rows[v * size];
    const Program &program = given.varying;
    std::vector<double *> results(program.n_results());
    for (std::size_t i = 0; i < results.size(); ++i)
      results[i] = values + i * size;
    program.run(variables.data(), results.data(), size);
  }

  void Region::sample_cell_variables(const unsigned cell, const unsigned point,
                                     const std::vector<unsigned> &nearest, const std::size_t stride,
                                     double *values) const
  {
    const Rule &of_cells = table.element->cell;
    const bool has_state =
      moment.state != nullptr && moment.state->size() > 0 && table.coarse_cell_size == 0;
    const double *const state = has_state ? moment.state->of(table.cell_ids[cell]) : nullptr;
    const unsigned per_point = has_state ? moment.state->size() / of_cells.n_points() : 0;
    std::optional<PointGeometry> map;
    std::optional<std::array<double, 27>> curvature;
    for (const unsigned v : form->coefficients.of_cell)
    {
      double &value = *std::exchange(values, values + stride) = 0;
      if (v < Variable::curvature)
        value = (map ? *map : map.emplace(table, cell, of_cells, point))
                  .inverse[(v - Variable::metric) / 3][(v - Variable::metric) % 3];
      else if (v < Variable::first_state)
        value = (curvature
                   ? *curvature
                   : curvature.emplace(curvature_of(table, cell, point)))[v - Variable::curvature];
      else if (has_state)
        for (const unsigned q : nearest)
          value += state[q * per_point + v - Variable::first_state] / nearest.size();
    }
  }
} // namespace Raspen::internal
