#include <raspen/fem/internal/contact.h>
#include <raspen/fem/internal/formula_form.h>
#include <raspen/fem/internal/global_system.h>

#include <algorithm>
#include <map>

namespace Raspen::internal
{
  namespace
  {
    /// The integral of each shape function over the section's On.
    Vector masses_of(const GlobalSystem &system, const Bound &bound)
    {
      const CellPool &cells = system.mesh.cells;
      const unsigned dim = cells.element->dim;
      std::vector<Expression> terms(std::size_t(system.n_fields()) * (dim + 1), number(0));
      for (std::size_t field = 0; field < system.n_fields(); ++field)
        terms[field * (dim + 1)] = number(1);
      const auto form = std::make_shared<FormulaForm>(terms, dim);

      const Vector zeros(system.space.numbering.size());
      Vector masses = zeros;
      const auto add = [&](const std::vector<unsigned> &list, const Rule &rule) {
        Region region(cells, list, rule, system.space.numbering);
        region.use(form, {});
        region.add_residual(zeros.data(), masses.data());
      };

      const std::vector<unsigned> all = index_range(0, cells.n_cells());
      std::map<unsigned, std::vector<unsigned>> by_face;
      if (bound.is_on_domain)
        add(all, cells.element->cell);
      else
        for (const auto &[cell, face] : boundary_faces(cells, all))
          if (bound.place.is_on(cells, cell, face))
            by_face[face].push_back(cell);
      for (const auto &[face, list] : by_face)
        add(list, cells.element->faces[face].quadrature);
      return masses;
    }
  } // namespace

  Contact::Contact(GlobalSystem &system, const Vector &u)
    : forces(system.make_vector()), forces_on_boundary(forces), pressures(forces)
  {
    const Bounds &bounds = *system.bounds();
    if (bounds.are_weights_due)
      system.linearize(u);
    const Vector residual = system.unconstrained_residual(u);
    sides = bounds.sides_at(u, residual);

    std::vector<bool> is_counted(u.size(), false);
    const std::vector<double> zeros(system.n_fields(), 0.);
    for (const Bound &bound : system.physics.bounds)
    {
      const Vector masses = masses_of(system, bound);
      const double largest = u.communicator().max(masses.max_norm());
      Totals totals{zeros, zeros, zeros};
      for (const auto &[i, section, lower, upper] : system.bounded_values)
      {
        const bool binds = residual[i] > 0 ? lower == bounds.lower[i] : upper <= bounds.upper[i];
        if (section != sections.size() || sides[i] == 0 || !binds || is_counted[i])
          continue;
        is_counted[i] = true;
        forces[i] = residual[i];
        forces_on_boundary[i] = bound.is_on_domain ? 0 : residual[i];

        // Some shape functions of degree 2 integrate to nothing.
        pressures[i] = masses[i] > 1e-12 * largest ? residual[i] / masses[i] : 0;
        const unsigned field = system.space.unknown(i).field;
        totals.extent[field] += masses[i];
        totals.force[field] += forces[i];
        totals.peak[field] = std::max(totals.peak[field], std::abs(pressures[i]));
      }
      u.communicator().sum(totals.extent);
      u.communicator().sum(totals.force);
      u.communicator().max(totals.peak);
      sections.push_back(std::move(totals));
    }
  }
} // namespace Raspen::internal
