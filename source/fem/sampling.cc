#include <raspen/base/internal/threads.h>
#include <raspen/fem/internal/formula_form.h>
#include <raspen/fem/internal/sampling.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    std::shared_ptr<const Form> form_of(const GlobalSystem &system,
                                        const std::vector<Expression> &formulas)
    {
      return FormulaForm::of_values(formulas, system.n_fields(), system.mesh_dimension());
    }

    /// `fill` gives a point's n numbers.
    std::vector<double> collect(const GlobalSystem &system, const Vector &u,
                                const std::shared_ptr<const Form> &form, const std::size_t n,
                                const std::function<void(const PointValues &, double *)> &fill)
    {
      const Rule &rule = system.mesh.element().cell;
      std::vector<double> values(n * rule.n_points() * system.mesh.cells.n_owned_cells());
      visit_cells(system, u, rule, form, system.physics.during_step(),
                  [&](const std::size_t first, const PointValues &at) {
                    fill(at, &values[((first + at.cell) * rule.n_points() + at.q) * n]);
                  });
      return values;
    }
  } // namespace

  void visit_cells(const GlobalSystem &system, const Vector &u, const Rule &rule,
                   const std::shared_ptr<const Form> &form, const Moment &moment,
                   const std::function<void(std::size_t, const PointValues &)> &visitor)
  {
    const Vector &all = system.space.ghosted(u);
    for_pieces(system.mesh.cells.n_owned_cells(),
               [&](const std::size_t begin, const std::size_t end) {
                 Region region(system.mesh.cells, index_range(begin, end), rule,
                               system.space.numbering, Region::Threads::one);
                 region.use(form, moment);
                 region.visit(all.data(), Region::Needs::terms,
                              [&](const PointValues &at) { visitor(begin, at); });
               });
  }

  void integrate_cells(const GlobalSystem &system, const Vector &u,
                       const std::shared_ptr<const Form> &form,
                       const std::vector<Region::Integrand> &integrands,
                       const std::function<void(std::size_t, const std::vector<double> &)> &work)
  {
    const Vector &all = system.space.ghosted(u);
    for_pieces(
      system.mesh.cells.n_owned_cells(), [&](const std::size_t begin, const std::size_t end) {
        Region region(system.mesh.cells, index_range(begin, end), system.mesh.element().cell,
                      system.space.numbering, Region::Threads::one);
        region.use(form, system.physics.during_step());
        std::vector<double> integrals((end - begin) * (integrands.size() + 1));
        region.integrate_cells(all.data(), integrands, integrals.data());
        work(begin, integrals);
      });
  }

  std::vector<double> values_at_points(const GlobalSystem &system, const Vector &u,
                                       const std::shared_ptr<const Form> &form)
  {
    return collect(system, u, form, form->n_values, [&](const PointValues &at, double *values) {
      for (unsigned k = 0; k < form->n_values; ++k)
        values[k] = at.term(k);
    });
  }

  std::vector<double> next_state(const GlobalSystem &system, const Vector &u)
  {
    const auto &model = system.physics.model;
    return collect(system, u, model, model->n_state, [&](const PointValues &at, double *values) {
      model->next_state(at.batch, at.point, values);
    });
  }

  std::vector<double> values_at_nodes(const GlobalSystem &system, const Vector &u,
                                      const std::vector<Expression> &formulas)
  {
    const CellPool &cells = system.mesh.cells;
    const std::size_t n = formulas.size();
    const std::shared_ptr<const Form> form = form_of(system, formulas);
    const Vector &all = system.space.ghosted(u);
    Vector means(n * cells.n_owned_nodes(), cells.communicator());
    std::vector<unsigned> counts(cells.n_owned_nodes(), 0);
    for (unsigned first = 0; first < cells.n_cells(); first += piece_length)
    {
      Region region(
        cells, index_range(first, std::min<std::size_t>(cells.n_cells(), first + piece_length)),
        cells.element->at_nodes, system.space.numbering, Region::Threads::one);
      region.use(form, system.physics.after_step());
      region.visit(all.data(), Region::Needs::terms, [&](const PointValues &at) {
        const unsigned node = cells.nodes_of(first + at.cell)[at.q];
        if (node >= counts.size())
          return;
        ++counts[node];
        for (std::size_t k = 0; k < n; ++k)
          means[node * n + k] += at.term(k);
      });
    }
    for (std::size_t k = 0; k < means.size(); ++k)
      means[k] /= counts[k / n];

    const std::shared_ptr<const Halo> halo = halo_of(cells, n);
    Vector buffer;
    const Vector &of_all = halo->read(means, buffer);
    std::vector<double> values;
    for (const GlobalIndex id : cells.node_ids)
      std::copy_n(&of_all[halo->position(id * n)], n, std::back_inserter(values));
    return values;
  }

  std::vector<std::string> check_requirements(const GlobalSystem &system, const Vector &u,
                                              const std::vector<Requirement> &requirements)
  {
    const CellPool &cells = system.mesh.cells;
    const Rule &rule = cells.element->cell;
    std::vector<std::string> warnings;
    for (const Requirement &needed : requirements)
    {
      const bool varies = !is_number(needed.value);
      const std::vector<double> values =
        varies ? values_at_points(system, u, form_of(system, {needed.value}))
               : std::vector{needed.value->number};
      const std::size_t k =
        std::find_if(values.begin(), values.end(),
                     [&](const double value) { return !needed.range.contains(value); }) -
        values.begin();
      if (!cells.communicator().any(k < values.size()))
        continue;
      if (!needed.warning.empty())
      {
        warnings.push_back(needed.warning);
        continue;
      }
      cells.communicator().agree([&] {
        if (k == values.size())
          return;
        std::string where;
        if (varies)
          where =
            " at " + point_text(position_of(cells, k / rule.n_points(), rule, k % rule.n_points()),
                                cells.element->dim);
        if (uses(needed.value, Variable::time, Variable::time))
          where += " and t = " + short_text(system.physics.time);
        needed.entry->reject(needed.subject + " is " + short_text(values[k]) + where +
                             "; it must be " + Types::in_words(needed.range));
      });
    }
    return warnings;
  }
} // namespace Raspen::internal
