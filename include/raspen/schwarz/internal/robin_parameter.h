#pragma once

#include <raspen/schwarz/internal/subdomain_set.h>
#include <raspen/solvers/internal/nonlinear_solver.h>

namespace Raspen::internal
{
  /// The optimised Robin parameter for an overlap of this many layers on each side:
  ///
  ///   p = a (k^2 / (2 delta))^(1/3),   delta = 2 layers h,   k^2 = (pi / H)^2 + eta / a.
  ///
  /// This is the asymptotic optimum for -a Lap u + eta u, with the lowest frequency k taken from
  /// the subdomain's width H. A coarse level takes the lowest ones, and k is then twice as high.
  double optimal_robin_parameter(const RobinFace &face, unsigned layers, unsigned n_levels);

  /// For linear ones, the iterate's diffusivity is the right one.
  enum class LocalProblems
  {
    linear,
    nonlinear
  };

  /// Gives the Robin faces of all subdomains their parameters for one outer step at u. Returns
  /// whether they may differ from the last step's. All ranks call this.
  bool choose_robin_parameters(const SubdomainSet &subdomains, const SchwarzSettings &settings,
                               const Vector &u, unsigned n_fields, unsigned n_levels,
                               LocalProblems local, const Progress &progress);

} // namespace Raspen::internal
