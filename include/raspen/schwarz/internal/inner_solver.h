#pragma once

#include <raspen/solvers/internal/convergence.h>
#include <raspen/solvers/internal/method.h>

#include <memory>

namespace Raspen::internal
{
  /// What the local and the coarse problem share: a system that is solved again and again by a
  /// method of the user's choice, and whose solution is then differentiated.
  class InnerSolver : public NonlinearSystem
  {
  protected:
    /// Call this once the derived object can make vectors.
    void use(const Method &method);

    /// From `start`; the result is solution().
    SolveReport solve_from(const Vector &start, StoppingRule rule);
    const Vector &solution() const { return x->value(); }

    /// Whether the last linearisation of the solve is within about its tolerance of the one at the
    /// solution, so that its factors serve for the derivative.
    bool last_factors_serve = false;

    /// For the derived class to keep up to date; empty at the start of a solve.
    std::optional<Vector> linearized_at;

  private:
    bool is_near_last_linearization(const SolveReport &report, const StoppingRule &rule) const;

    std::optional<Iterate> x;
    std::unique_ptr<NonlinearSolver> solver;
  };

  /// The stopping rule of a local or coarse method: its own options, or else the entries of
  /// Schwarz.
  StoppingRule inner_rule(const Method &method, const SchwarzSettings &schwarz,
                          double adaptive_tolerance);
} // namespace Raspen::internal
