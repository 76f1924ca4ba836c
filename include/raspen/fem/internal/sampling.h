// Forms at the points of a whole mesh. All ranks call these functions.
#pragma once

#include <raspen/fem/internal/global_system.h>

#include <functional>
#include <vector>

namespace Raspen::internal
{
  /// Visits the points of the owned cells. Threads take a piece of the mesh at a time, so that
  /// little is cached. The visitor gets the piece's first cell too.
  void visit_cells(const GlobalSystem &system, const Vector &u, const Rule &rule,
                   const std::shared_ptr<const Form> &form, const Moment &moment,
                   const std::function<void(std::size_t, const PointValues &)> &visitor);

  /// The same for a form's integrals over each cell. `work` gets the piece's first cell, and
  /// what Region::integrate_cells() gives.
  void integrate_cells(const GlobalSystem &system, const Vector &u,
                       const std::shared_ptr<const Form> &form,
                       const std::vector<Region::Integrand> &integrands,
                       const std::function<void(std::size_t, const std::vector<double> &)> &work);

  /// By owned cell, quadrature point and value, for FormulaForm::of_values().
  std::vector<double> values_at_points(const GlobalSystem &system, const Vector &u,
                                       const std::shared_ptr<const Form> &form);

  /// By node of the pool and formula: the mean of what the cells around a node give there.
  std::vector<double> values_at_nodes(const GlobalSystem &system, const Vector &u,
                                      const std::vector<Expression> &formulas);

  /// By owned cell, quadrature point and variable: the model's state if u is accepted.
  std::vector<double> next_state(const GlobalSystem &system, const Vector &u);

  /// Throws InputError for the first that fails somewhere, and returns the warnings.
  std::vector<std::string> check_requirements(const GlobalSystem &system, const Vector &u,
                                              const std::vector<Requirement> &requirements);
} // namespace Raspen::internal
