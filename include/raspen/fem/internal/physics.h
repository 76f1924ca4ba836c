#pragma once

#include <raspen/fem/internal/bound.h>
#include <raspen/fem/internal/boundary.h>
#include <raspen/fem/internal/model_form.h>
#include <raspen/fem/internal/moment.h>
#include <raspen/space/internal/cell_evaluator.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// An unknown that keeps its value in a solve, since no equation determines it.
  struct Anchor
  {
    bool operator==(const Anchor &other) const
    {
      return node == other.node && field == other.field;
    }

    GlobalIndex node;
    /// Before Map. On a coarser level, the nearest node is held.
    Coordinates point;
    unsigned field;
  };

  /// The PDE and its boundary conditions. All assemblers of a problem read one of these. Between
  /// solves its values may be replaced, but not what the boundaries select.
  struct Physics : Equations
  {
    std::unique_ptr<CellEvaluator> evaluator(SubdomainCells cells) const override;
    unsigned n_fields() const { return model->fields.size(); }

    void expect(const CellPool &pool) override
    {
      if (pool.coarse_cell_size == 0)
        old_state.fetch_for(pool);
    }

    /// For the equations, and for what is reported of their solution.
    Moment during_step() const { return {time, time_step, &old_state}; }
    Moment after_step() const { return {time, time_step, &state}; }

    bool is_uniform() const override { return model->coefficients.varying.n_results() == 0; }
    bool has_energy() const override
    {
      return model->has_energy && std::none_of(boundaries.begin(), boundaries.end(),
                                               [](const Boundary &b) { return b.breaks_energy; });
    }

    /// Whether any term does. Dirichlet values do not count.
    bool depends_on_time() const
    {
      bool does = model->coefficients.depend_on_time;
      for (const Boundary &boundary : boundaries)
        for (const std::shared_ptr<const Form> &form : boundary.neumann_forms)
          does = does || (form && form->coefficients.depend_on_time);
      return does;
    }

    /// The section whose Neumann value holds for a field on a boundary face, if any.
    std::optional<unsigned> neumann_section(const CellTable &table, const unsigned cell,
                                            const unsigned face, const unsigned field) const
    {
      for (unsigned section = boundaries.size(); section-- > 0;)
        if (const Boundary &boundary = boundaries[section];
            boundary.kind == BoundaryKind::neumann && boundary.concerns(field) &&
            boundary.selects(table, cell, face))
          return section;
      return std::nullopt;
    }

    std::shared_ptr<const ModelForm> model;
    std::vector<Boundary> boundaries;
    std::vector<Bound> bounds;
    double time = 0;
    /// In a time step, the factor of the storage in the equations.
    double storage_weight = 0;
    double time_step = 0;
    /// Whether there will be time steps.
    bool is_transient = false;
    /// The share of the follower loads that acts.
    double load = 1;

    /// At the quadrature points: what the last accepted solution has left, and what the solve under
    /// way, or else the last, began with.
    CellData state;
    CellData old_state;
    /// With a state, the largest value of each field in any accepted solution.
    std::vector<double> largest_values;
    /// For a model that takes load steps, the last accepted solution.
    std::optional<Vector> equilibrium;

    /// For the solution files: the model's results, and those of the Field sections.
    std::vector<NamedFormula> outputs;

    std::vector<Anchor> anchors;

    bool omits_source_derivative = false;
    BoundaryRule boundary_rule = BoundaryRule::gauss;

    /// Whether what is stored is integrated by another rule than the cells' own, at the nodes.
    bool lumps_storage = false;
  };
} // namespace Raspen::internal
