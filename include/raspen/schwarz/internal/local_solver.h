#pragma once

#include <raspen/schwarz/internal/inner_solver.h>
#include <raspen/solvers/internal/decomposition.h>

#include <vector>

namespace Raspen::internal
{
  /// Solves one subdomain's problem for w = G_i(u), and differentiates the solution.
  class LocalSolver : private InnerSolver
  {
  public:
    LocalSolver(Subdomain &subdomain, const Method &method);

    using InnerSolver::set_right_hand_side;
    using InnerSolver::solution;
    using InnerSolver::solve_from;

    /// Makes the factors ready for apply_derivative(): those at the solution or, for ASPIN's
    /// inexact Jacobian, those at another point.
    void prepare_derivative(const std::vector<unsigned> &positions, const Vector *elsewhere);

    /// -G_i'(u) v, for v in the ghosted form to which the positions refer.
    const Vector &apply_derivative(const Vector &v);

    /// The inverse of its last Jacobian.
    const LinearOperator &last_inverse() const { return jacobian->inverse(); }

    /// The entries by which the derivative reads v.
    const std::vector<MatrixEntry> &couplings() const { return coupling; }

  private:
    // The solver sees the subdomain through these, which note where it was last linearised.
    Vector make_vector() const override { return subdomain.make_vector(); }
    void evaluate(const Vector &u, Vector &f) override;
    const LinearOperator &linearize(const Vector &u) override;
    void term_sizes(const Vector &u, Vector &sizes) override;
    bool has_energy() const override { return subdomain.has_energy(); }

    Subdomain &subdomain;
    const SparseMatrix *jacobian = nullptr;
    const LinearOperator *inverse = nullptr;
    std::vector<MatrixEntry> coupling;
  };
} // namespace Raspen::internal
