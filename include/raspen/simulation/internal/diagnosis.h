// What can be said about a solve that has failed. All ranks call these functions.

#pragma once

#include <raspen/simulation/internal/problem.h>

namespace Raspen::internal
{
  /// Fills in the field, the point and the subdomain.
  void locate_largest(const Problem &problem, const Vector &residual, Failure &failure);

  /// A sentence on the term that is NaN or infinite at u, or whose derivative is, and where. Empty
  /// if there is none.
  std::string find_not_finite(const Settings &settings, Problem &problem, const Vector &u);

  std::vector<std::string> advice_on_method(const SolverInput &settings, const SolveReport &report);

  std::vector<std::string> advice_on_problem(const Settings &settings, const Problem &problem,
                                             const SolveReport &report, const Vector &last);
} // namespace Raspen::internal
