#include <raspen/fem/internal/floating.h>
#include <raspen/fem/internal/formula_form.h>
#include <raspen/fem/internal/measurements.h>

#include <algorithm>
#include <memory>
#include <random>

namespace Raspen::internal
{
  namespace
  {
    /// Whether the field's sources do not depend on the state u. If so, this fills in the rest.
    bool floats_at(GlobalSystem &system, const Vector &u, FloatingField &floating)
    {
      const unsigned value = floating.field * (system.mesh.element().dim + 1);
      bool depends = false;
      bool feels_shift = false;
      std::vector<double> sums(3, 0.);
      system.visit_points(u, [&](const PointValues &at, const PointPlace &place) {
        for (unsigned slot = 0; slot < at.n_slots; ++slot)
        {
          depends = depends || at.derivative(value, slot) != 0;
          feels_shift = feels_shift || at.derivative(slot, value) != 0;
        }
        if (place.cell >= system.mesh.cells.n_owned_cells())
          return;
        sums[0] -= at.weight * at.term(value);
        sums[1] += at.weight * std::abs(at.term(value));
        sums[2] += place.section ? 0 : at.weight;
      });
      const Communicator &ranks = u.communicator();
      ranks.sum(sums);
      floating = {floating.field, !ranks.any(feels_shift) && floating.is_shift_invariant, sums[0],
                  sums[1], sums[2]};
      return !ranks.any(depends) && std::isfinite(sums[1]);
    }
  } // namespace

  std::vector<unsigned> unheld_fields(const GlobalSystem &system)
  {
    const std::vector<Boundary> &boundaries = system.physics.boundaries;
    std::vector<unsigned> fields;
    for (unsigned field = 0; field < system.n_fields(); ++field)
      if (field != system.physics.model->wall_field &&
          std::none_of(boundaries.begin(), boundaries.end(), [&](const Boundary &boundary) {
            return boundary.kind == BoundaryKind::dirichlet && boundary.concerns(field);
          }))
        fields.push_back(field);
    return fields;
  }

  std::vector<FloatingField> floating_fields(GlobalSystem &system)
  {
    std::vector<FloatingField> fields;
    for (const unsigned field : unheld_fields(system))
    {
      // A term may act on values of one size alone, so several are tried.
      FloatingField floating{field};
      std::mt19937 generator;
      bool floats = true;
      Vector u = system.make_vector();
      for (const double size : {1., 1e-6, 1e3, 1e9})
      {
        for (double &value : u)
          value = std::uniform_real_distribution<double>(-size, size)(generator);
        floats = floats && floats_at(system, u, floating);
      }
      // A jump within the cells is integrated to first order.
      const double cells_in_a_row =
        std::pow(system.mesh.cells.n_global_cells(), 1. / system.mesh.element().dim);
      floating.tolerance = std::clamp(0.6 / cells_in_a_row, 1e-3, 0.04);
      if (floats)
        fields.push_back(floating);
    }
    return fields;
  }

  Vector balancing_load(const GlobalSystem &system, const std::vector<FloatingField> &fields)
  {
    const CellPool &cells = system.mesh.cells;
    const unsigned dim = cells.element->dim;
    std::vector<Expression> terms(system.n_fields() * (dim + 1), number(0));
    for (const FloatingField &floating : fields)
      terms[floating.field * (dim + 1)] = number(-floating.net_inflow / floating.volume);

    Region region(cells, index_range(0, cells.n_cells()), cells.element->cell, system.numbering);
    region.use(std::make_shared<FormulaForm>(terms, dim), 0);
    const Vector zeros(system.numbering.size());
    Vector all = zeros;
    region.add_residual(zeros.data(), all.data());
    Vector load = system.make_vector();
    std::copy_n(all.begin(), load.size(), load.begin());
    return load;
  }

  void keep_means(const GlobalSystem &system, const std::vector<FloatingField> &fields,
                  const Vector &start, Vector &u)
  {
    Vector change;
    change.assign(1, u, -1, start);
    const std::vector<double> gains = statistics(system, change).integral;
    for (const FloatingField &floating : fields)
      for (std::size_t i = floating.field; floating.is_shift_invariant && i < u.size();
           i += system.n_fields())
        u[i] -= gains[floating.field] / floating.volume;
  }
} // namespace Raspen::internal
