#include <raspen/base/internal/threads.h>
#include <raspen/fem/internal/formula_form.h>
#include <raspen/fem/internal/quantity.h>

#include <cmath>

namespace Raspen::internal
{
  Quantity::Quantity(const QuantitySettings &settings, const Physics &physics, const Mesh &mesh)
    : label(settings.label), reduction(settings.reduce())
  {
    form = FormulaForm::of_values(physics.model->resolved({settings.formula()}), physics.n_fields(),
                                  mesh.element().dim);

    // A balance closes only under the rule of the time steps.
    const std::vector<Expression> &stored = physics.model->storage_formulas;
    for (unsigned field = 0; physics.lumps_storage && field < stored.size(); ++field)
      if (are_equal(stored[field], settings.formula()))
        lumped_basis = mesh.element().basis_numbers[field];

    std::vector<std::string> labels = {"domain"};
    for (const Boundary &boundary : physics.boundaries)
    {
      if (boundary.label.empty())
        continue;
      labels.push_back(boundary.label);
      if (!same_name(boundary.label, settings.over()))
        continue;
      faces.emplace();
      for (const auto &[cell, face] :
           boundary_faces(mesh.cells, index_range(0, mesh.cells.n_owned_cells())))
        if (boundary.selects(mesh.cells, cell, face))
          (*faces)[face].push_back(cell);
      if (!mesh.communicator().any(!faces->empty()))
        settings.over.reject(
          "that section holds no whole face of the boundary; periodic sides are not part of it");
    }
    if (!faces && !same_name(settings.over(), "domain"))
      settings.over.reject(unknown_name("place", settings.over(), labels));
    if (!faces && uses(settings.formula(), Variable::normal, Variable::normal + 2))
      settings.formula.reject(
        "there is no normal inside the domain; set Over to a Boundary section's label");
  }

  double Quantity::measure(const GlobalSystem &system, const Vector &u) const
  {
    const Vector &all = system.space.ghosted(u);
    const ReferenceElement &element = system.mesh.element();
    const bool is_extreme = reduction == Reduction::minimum || reduction == Reduction::maximum;
    const double sign = reduction == Reduction::minimum ? -1 : 1;
    // The integral, the measure, and the number of values that are NaN.
    std::vector<double> sums(3, 0.);
    double largest = -HUGE_VAL;
    const auto visit = [&](const std::vector<unsigned> &cells, const Rule &quadrature,
                           const Rule &nodes) {
      for (const Rule *shapes : {&quadrature, &nodes})
      {
        if (shapes == &nodes && !is_extreme)
          return;
        Region region(system.mesh.cells, cells, *shapes, system.space.numbering,
                      Region::Threads::one);
        region.use(form, system.physics.after_step());
        region.visit(all.data(), Region::Needs::terms, [&](const PointValues &at) {
          sums[0] += at.weight * at.term(0);
          sums[1] += at.weight;
          sums[2] += std::isnan(at.term(0)) ? 1 : 0;
          largest = std::max(largest, sign * at.term(0));
        });
      }
    };

    if (faces)
      for (const auto &[face, cells] : *faces)
        visit(cells, element.faces[face].quadrature, element.faces[face].nodal[0]);
    else
      for (unsigned first = 0, n = system.mesh.cells.n_owned_cells(); first < n;
           first += piece_length)
        visit(index_range(first, std::min<std::size_t>(n, first + piece_length)),
              lumped_basis && !is_extreme ? element.nodal[*lumped_basis] : element.cell,
              element.at_nodes);

    u.communicator().sum(sums);
    largest = u.communicator().max(largest);
    if (is_extreme)
      return sums[2] > 0 ? NAN : sign * largest;
    return reduction == Reduction::mean ? sums[0] / sums[1] : sums[0];
  }
} // namespace Raspen::internal
