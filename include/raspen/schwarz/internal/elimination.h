#pragma once

#include <raspen/schwarz/internal/sweep.h>
#include <raspen/solvers/internal/nonlinear_solver.h>

namespace Raspen::internal
{
  struct EliminationSettings
  {
    std::shared_ptr<const SchwarzSettings> schwarz;
    InnerMethod local;
    SolverFactory solver;
    /// A subdomain is hard if its residual is at least this share of the largest.
    double threshold = 0;
  };

  /// Nonlinear elimination as a right preconditioner: the hard subdomains are solved, and another
  /// method then takes a step on the whole system.
  SolverFactory eliminating(const EliminationSettings &settings);
} // namespace Raspen::internal
