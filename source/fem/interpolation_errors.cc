#include <raspen/fem/internal/formula_form.h>
#include <raspen/fem/internal/interpolation_errors.h>
#include <raspen/fem/internal/sampling.h>
#include <raspen/mesh/internal/geometry.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  std::vector<double> interpolation_errors(const GlobalSystem &system, const Vector &u,
                                           const std::vector<double> &scales)
  {
    const CellPool &cells = system.mesh.cells;
    const ReferenceElement &element = *cells.element;
    const unsigned dim = element.dim;
    std::vector<Expression> slopes;
    for (unsigned field = 0; field < scales.size(); ++field)
      for (unsigned d = 0; d < dim; ++d)
        slopes.push_back(variable(Variable::of_field(field, 1 + d)) *
                         number(scales[field] > 0 ? 1 / scales[field] : 0));
    const std::vector<double> means = values_at_nodes(system, u, slopes);

    // A cell's slope is h u'' / 2 from the mean at its vertices, and its error is h^2 u'' / 8.
    std::vector<double> errors(cells.n_owned_cells(), 0.);
    visit_cells(system, u, element.at_nodes, FormulaForm::of_values(slopes, system.n_fields(), dim),
                {}, [&](const std::size_t first, const PointValues &at) {
                  const unsigned cell = first + at.cell;
                  const unsigned *const nodes = cells.nodes_of(cell);
                  const Coordinates &here = cells.points[nodes[at.q]];
                  for (unsigned e = 0; at.q < element.n_vertices() && e < dim; ++e)
                    for (unsigned field = 0; field < scales.size(); ++field)
                    {
                      const Coordinates &there = cells.points[nodes[at.q ^ (1U << e)]];
                      double along_edge = 0;
                      for (unsigned d = 0, k = field * dim; d < dim; ++d, ++k)
                        along_edge += (there[d] - here[d]) *
                                      (at.term(k) - means[nodes[at.q] * slopes.size() + k]);
                      errors[cell] = std::max(errors[cell], std::abs(along_edge) / 4);
                    }
                });
    return errors;
  }
} // namespace Raspen::internal
