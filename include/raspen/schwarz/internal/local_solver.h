#pragma once

#include <raspen/schwarz/internal/inner_solver.h>
#include <raspen/schwarz/internal/inspection.h>
#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/internal/decomposition.h>

namespace Raspen::internal
{
  /// Solves one subdomain's problem for w = G_i(u), and differentiates the solution.
  class LocalSolver : private InnerSolver
  {
  public:
    /// Both must outlive it.
    LocalSolver(Subdomain &subdomain, const InnerMethod &method);

    using InnerSolver::jacobian;
    using InnerSolver::n_linearizations;
    using InnerSolver::set_right_hand_side;
    using InnerSolver::solution;
    using InnerSolver::solve_from;
    using InnerSolver::step_from;

    /// Makes the factors ready for apply_derivative(): those at the solution or, for ASPIN's
    /// inexact Jacobian, those at another point.
    void prepare_derivative(const std::vector<unsigned> &positions, const Vector *elsewhere);

    /// -G_i'(u) v, for v in the ghosted form to which the positions refer.
    const Vector &apply_derivative(const Vector &v);

    /// The entries by which the derivative reads v.
    const std::vector<MatrixEntry> &couplings() const { return coupling; }

    /// The whole system's, if any of the subdomain's unknowns has one.
    std::optional<Bounds> limits;

  private:
    Vector make_vector() const override { return subdomain.make_vector(); }
    void evaluate_alone(const Vector &w, Vector &f) override { subdomain.evaluate(w, f); }
    const SparseMatrix &assemble(const Vector &w, Vector *f) override;
    Bounds *bounds() override { return limits ? &*limits : nullptr; }
    std::optional<Vector> storage(const Vector &w) override { return subdomain.stored(w); }
    void weigh_storage(const double weight) override { subdomain.set_pseudo_time_weight(weight); }
    std::vector<Vector> other_starts() const override { return subdomain.bounding_states(); }
    void term_sizes(const Vector &w, Vector &sizes) override;
    bool has_energy() const override { return subdomain.has_energy(); }

    Subdomain &subdomain;
    const LinearOperator *inverse = nullptr;
    std::vector<MatrixEntry> coupling;
  };
} // namespace Raspen::internal
