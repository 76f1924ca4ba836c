#include <raspen/base/internal/threads.h>
#include <raspen/fem/internal/measurements.h>
#include <raspen/fem/internal/sampling.h>
#include <raspen/solvers/internal/fields.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    /// A form that only brings formulas of position to the points.
    class Samples : public Form
    {
    public:
      explicit Samples(const std::vector<Expression> &formulas)
      {
        coefficients = Coefficients(formulas);
      }
      void evaluate(const PointBatch & /*batch*/) const override {}
    };

    /// n integrals over the mesh; `add` adds a point's share to each.
    std::vector<double> integrate(const GlobalSystem &system, const Vector &u, const Rule &rule,
                                  const std::vector<Expression> &formulas, const std::size_t n,
                                  const std::function<void(const PointValues &, double *)> &add)
    {
      // A cache line apart, since threads write to them.
      const std::size_t stride = n + 8;
      std::vector<double> parts(n_pieces(system.mesh.cells.n_owned_cells()) * stride, 0.);
      visit_cells(system, u, rule, std::make_shared<Samples>(formulas),
                  system.physics.during_step(),
                  [&](const std::size_t first, const PointValues &at) {
                    add(at, &parts[first / piece_length * stride]);
                  });
      std::vector<double> sums(n, 0.);
      for (std::size_t first = 0; first < parts.size(); first += stride)
        for (std::size_t i = 0; i < n; ++i)
          sums[i] += parts[first + i];
      system.mesh.communicator().sum(sums);
      return sums;
    }

    /// This rank's share of one field's flux through one section.
    class FluxMeter
    {
    public:
      FluxMeter(GlobalSystem &system, const Vector &u, const Contact *const contact)
        : system(system), contact(contact), table(system.mesh.cells),
          residual(system.unconstrained_residual(u)), all(system.space.ghosted(u)),
          faces(boundary_faces(table, index_range(0, table.n_cells())))
      {
        // A penalty magnifies the last digit of u, and the flux through it may be all noise. The
        // same noise is in the residual of its nodes, so each term gives back its share of that.
        constexpr double most = 1e-9;
        Vector sizes(all.size());
        for (NeumannFaces &group :
             neumann_groups(system.physics, table, faces, system.space.numbering))
          region_of(group).add_term_sizes(all.data(), sizes.data());
        Vector shares = residual;
        for (std::size_t i = 0; i < shares.size(); ++i)
          shares[i] = std::isnormal(sizes[i]) && !system.space.numbering.is_fixed[i] &&
                          (contact == nullptr || contact->sides[i] == 0)
                        ? std::clamp(residual[i] / sizes[i], -most, most)
                        : 0;
        noise = system.space.ghosted(shares);
      }

      double measure(const unsigned section, const unsigned field) const
      {
        const Boundary &boundary = system.physics.boundaries[section];
        if (boundary.kind == BoundaryKind::measurement || !boundary.concerns(field))
          return through_held_faces(boundary, field) + through_neumann_faces(boundary, field, {});
        if (boundary.kind == BoundaryKind::neumann)
          return through_neumann_faces(boundary, field, section);
        double sum = 0;
        for (const auto &fixed : system.fixed_values)
          if (fixed.section == section && system.space.unknown(fixed.unknown).field == field)
            sum += residual[fixed.unknown];
        return sum;
      }

    private:
      const Region &region_of(NeumannFaces &group) const
      {
        group.region.use(system.physics.boundaries[group.section].neumann_forms[group.field],
                         system.physics.during_step());
        return group.region;
      }

      bool is_bounded(const CellFace &at) const
      {
        const std::vector<Bound> &bounds = system.physics.bounds;
        return std::any_of(bounds.begin(), bounds.end(), [&](const Bound &bound) {
          return !bound.is_on_domain && bound.place.is_on(table, at.cell, at.face);
        });
      }

      /// By Dirichlet values or, for a section that only measures, by bounds.
      double through_held_faces(const Boundary &boundary, const unsigned field) const
      {
        const Numbering &numbering = system.space.numbering;
        const ReferenceElement &element = *table.element;
        std::set<unsigned> held;
        std::set<unsigned> bounded;
        for (const CellFace &at : faces)
          if (boundary.selects(table, at.cell, at.face))
          {
            const bool is_whole = is_held(table, numbering, at, field);
            if (!is_whole && !(boundary.kind == BoundaryKind::measurement && is_bounded(at)))
              continue;
            std::set<unsigned> &rows = is_whole ? held : bounded;
            for (const unsigned i : element.faces[at.face].shapes[element.basis_numbers[field]])
              numbering.for_shares(
                numbering.position(table.nodes_of(at.cell)[element.basis(field).nodes[i]], field),
                [&](const unsigned row, double /*weight*/) { rows.insert(row); });
          }
        double sum = 0;
        for (const unsigned row : held)
          sum += row < residual.size() ? residual[row] : 0;
        for (const unsigned row : bounded)
          sum += row < residual.size() ? contact->forces_on_boundary[row] : 0;
        return sum;
      }

      /// Over the boundary's faces on which a Neumann value holds: any section's, or one's alone.
      double through_neumann_faces(const Boundary &boundary, const unsigned field,
                                   const std::optional<unsigned> only) const
      {
        std::vector<CellFace> selected;
        for (const CellFace &at : faces)
          if (at.cell < table.n_owned_cells() && boundary.selects(table, at.cell, at.face))
            selected.push_back(at);
        double sum = 0;
        for (NeumannFaces &group :
             neumann_groups(system.physics, table, selected, system.space.numbering))
          if (group.field == field && group.section == only.value_or(group.section))
          {
            Vector sizes(all.size());
            region_of(group).add_term_sizes(all.data(), sizes.data());
            for (std::size_t i = 0; i < sizes.size(); ++i)
              sum += noise[i] != 0 ? noise[i] * sizes[i] : 0;
            group.region.visit(all.data(), Region::Needs::terms, [&](const PointValues &at) {
              sum -= at.weight * at.term(field * (table.element->dim + 1));
            });
          }
        return sum;
      }

      const GlobalSystem &system;
      const Contact *contact;
      const CellPool &table;
      const Vector residual;
      const Vector all;
      const std::vector<CellFace> faces;

      /// By position, as a share of the size of the Neumann terms.
      Vector noise;
    };
  } // namespace

  FieldStatistics statistics(const GlobalSystem &system, const Vector &u)
  {
    const unsigned n = system.n_fields();
    const unsigned per_field = system.mesh.element().dim + 1;
    const Extremes extremes = extremes_of(u, system.space.layout);
    FieldStatistics result{extremes.lowest, extremes.highest, {}};

    std::vector<Region::Integrand> values;
    for (unsigned field = 0; field < n; ++field)
      values.push_back({Region::Integrand::Rows::state, field * per_field});
    std::vector<std::vector<double>> parts(n_pieces(system.mesh.cells.n_owned_cells()));
    integrate_cells(system, u, std::make_shared<Samples>(std::vector<Expression>()), values,
                    [&](const std::size_t first, const std::vector<double> &integrals) {
                      for (unsigned field = 0; field < n; ++field)
                      {
                        double sum = 0;
                        for (std::size_t k = field + 1; k < integrals.size(); k += n + 1)
                          sum += integrals[k];
                        parts[first / piece_length].push_back(sum);
                      }
                    });
    result.integral.assign(n, 0.);
    for (const std::vector<double> &part : parts)
      std::transform(part.begin(), part.end(), result.integral.begin(), result.integral.begin(),
                     std::plus<>());
    u.communicator().sum(result.integral);
    return result;
  }

  ErrorNorms errors(const GlobalSystem &system, const Vector &u, std::vector<Expression> exact,
                    const std::optional<unsigned> free_field)
  {
    const unsigned dim = system.mesh.element().dim;
    if (free_field)
    {
      const std::vector<double> sums =
        integrate(system, u, system.mesh.element().accurate, {exact[*free_field]}, 2,
                  [&](const PointValues &at, double *totals) {
                    totals[0] +=
                      at.weight * (at.state(*free_field * (dim + 1)) - at.coefficient(0));
                    totals[1] += at.weight;
                  });
      exact[*free_field] = exact[*free_field] + number(sums[0] / sums[1]);
    }
    std::vector<Expression> slots;
    for (const Expression &value : exact)
    {
      slots.push_back(value);
      for (unsigned d = 0; d < dim; ++d)
        slots.push_back(derivative(value, Variable::x + d));
    }
    const std::vector<double> squares =
      integrate(system, u, system.mesh.element().accurate, slots, 2,
                [&](const PointValues &at, double *sums) {
                  for (unsigned slot = 0; slot < slots.size(); ++slot)
                  {
                    const double difference = at.state(slot) - at.coefficient(slot);
                    sums[slot % (dim + 1) == 0 ? 0 : 1] += at.weight * difference * difference;
                  }
                });

    Vector nodal = system.interpolate(exact);
    const double size = nodal.norm();
    nodal.add(-1, u);
    return {std::sqrt(squares[0]), std::sqrt(squares[0] + squares[1]),
            nodal.norm() / (size > 0 ? size : 1)};
  }

  std::vector<std::vector<double>> boundary_fluxes(GlobalSystem &system, const Vector &u,
                                                   const Contact *const contact)
  {
    const FluxMeter meter(system, u, contact);
    std::vector<std::vector<double>> fluxes(system.physics.boundaries.size());
    for (unsigned section = 0; section < fluxes.size(); ++section)
    {
      for (unsigned field = 0; field < system.n_fields(); ++field)
        fluxes[section].push_back(meter.measure(section, field));
      u.communicator().sum(fluxes[section]);
    }
    return fluxes;
  }

  std::vector<double> stored_amounts(GlobalSystem &system, const Vector &u)
  {
    const Vector rows = system.storage(u);
    std::vector<double> sums(system.n_fields(), 0.);
    for (std::size_t i = 0; i < rows.size(); ++i)
      sums[system.space.layout.field_of(i)] += rows[i];
    u.communicator().sum(sums);
    return sums;
  }

  std::vector<std::vector<float>> cell_fluxes(const GlobalSystem &system, const Vector &u)
  {
    const unsigned dim = system.mesh.element().dim;
    std::vector<Region::Integrand> components;
    std::vector<std::vector<float>> fluxes(system.n_fields());
    for (unsigned field = 0; field < fluxes.size(); ++field)
    {
      fluxes[field].resize(std::size_t(3) * system.mesh.cells.n_owned_cells());
      for (unsigned d = 0; d < dim; ++d)
        components.push_back({Region::Integrand::Rows::terms, field * (dim + 1) + 1 + d});
    }
    integrate_cells(system, u, system.physics.model, components,
                    [&](std::size_t cell, const std::vector<double> &integrals) {
                      for (auto next = integrals.begin(); next != integrals.end(); ++cell)
                      {
                        const double volume = *next++;
                        for (std::vector<float> &flux : fluxes)
                          for (unsigned d = 0; d < dim; ++d)
                            flux[3 * cell + d] = static_cast<float>(*next++ / volume);
                      }
                    });
    return fluxes;
  }
} // namespace Raspen::internal
