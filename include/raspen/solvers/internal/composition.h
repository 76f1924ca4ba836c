// Methods made of methods; section 3 of Brune et al. A part that fails is left out of that step,
// as a safeguard. The step fails only if all parts do, or one has a Setback.
#pragma once

#include <raspen/solvers/internal/convergence.h>
#include <raspen/solvers/internal/nonlinear_solver.h>

namespace Raspen::internal
{
  /// One after the other.
  SolverFactory multiplied(const std::vector<SolverFactory> &parts);

  /// All from the same iterate, combined so as to minimise the linearised residual.
  SolverFactory added(const std::vector<SolverFactory> &parts);

  /// Takes n steps for one, each time with a fresh memory.
  SolverFactory repeated(const SolverFactory &method, unsigned n);

  /// Takes a solve for a step. One that misses its tolerance serves if it has lowered the residual.
  SolverFactory solving(const SolverFactory &method, const StoppingRule &rule);
} // namespace Raspen::internal
