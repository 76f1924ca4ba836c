#pragma once

#include <raspen/fem/internal/global_system.h>

#include <optional>
#include <vector>

// What is reported of a solution. All ranks call these; lists of numbers run over the fields.

namespace Raspen::internal
{
  struct FieldStatistics
  {
    /// Over the nodes.
    std::vector<double> minimum;
    std::vector<double> maximum;
    std::vector<double> integral;
  };

  FieldStatistics statistics(const GlobalSystem &system, const Vector &u);

  /// Over all fields together. `h1` is the full norm; `nodal` is relative and Euclidean.
  struct ErrorNorms
  {
    double l2 = 0;
    double h1 = 0;
    double nodal = 0;
  };

  /// A field that is free is compared up to a constant.
  ErrorNorms errors(const GlobalSystem &system, const Vector &u, std::vector<Expression> exact,
                    std::optional<unsigned> free_field);

  /// For each Boundary section, the integral of flux . n. `contact` is null without bounds.
  std::vector<std::vector<double>> boundary_fluxes(GlobalSystem &system, const Vector &u,
                                                   const Contact *contact);

  /// The integral of what each field stores, as the time steps have it.
  std::vector<double> stored_amounts(GlobalSystem &system, const Vector &u);

  /// The mean of the model's flux for drawing: by field, owned cell and the three directions.
  std::vector<std::vector<float>> cell_fluxes(const GlobalSystem &system, const Vector &u);
} // namespace Raspen::internal
