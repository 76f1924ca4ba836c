#pragma once

#include <raspen/solvers/internal/convergence.h>
#include <raspen/solvers/internal/decomposition.h>
#include <raspen/solvers/internal/method.h>

#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// Solves one subdomain's problem for w = G_i(u), and differentiates the solution.
  class LocalSolver : private NonlinearSystem
  {
  public:
    LocalSolver(Subdomain &subdomain, const Method &method);

    /// The first guess, R_i u, and after solve() the solution.
    Vector &value() { return w.edit(); }

    using NonlinearSystem::set_right_hand_side;

    SolveReport solve(StoppingRule rule);

    /// Makes the factors at the solution ready for apply_derivative(). The last ones of the solve
    /// serve if they are within about the local tolerance of those.
    void prepare_derivative(const std::vector<unsigned> &positions);

    /// -G_i'(u) v, for v in the ghosted form to which the positions refer.
    const Vector &apply_derivative(const Vector &v);

  private:
    // The solver sees the subdomain through these, which note where it was last linearised.
    Vector make_vector() const override { return subdomain.make_vector(); }
    void evaluate(const Vector &u, Vector &f) override;
    const LinearOperator &linearize(const Vector &u) override;
    void term_sizes(const Vector &u, Vector &sizes) override;
    bool has_energy() const override { return subdomain.has_energy(); }

    bool last_factors_serve(const SolveReport &report, const StoppingRule &rule) const;

    Subdomain &subdomain;
    Iterate w;
    std::unique_ptr<NonlinearSolver> solver;

    const SparseMatrix *jacobian = nullptr;
    Vector linearized_at;
    bool needs_new_factors = true;

    const LinearOperator *inverse = nullptr;
    std::vector<MatrixEntry> coupling;
  };
} // namespace Raspen::internal
