#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/internal/escalation.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/solve.h>
#include <raspen/solvers/internal/structure.h>

namespace Raspen::internal
{
  /// How a local or coarse problem is solved.
  struct InnerMethod
  {
    Method method;
    /// What safeguards try from the same start if that fails: with something stored, and without.
    Method pseudo_time = {};
    Method continuation = {};
    /// Whether it is Newton's with all left to us. A step with the last solve's factors then comes
    /// first, and the error decides when it stops.
    bool is_adaptive = false;
  };

  struct InnerOutcome
  {
    bool has_converged = false;
    /// Why the method itself failed; empty if it did not.
    std::string failure;
    unsigned iterations = 0;
  };

  /// What the local and the coarse problem share: a system that is solved again and again by a
  /// method of the user's choice, and whose solution is then differentiated.
  class InnerSolver : public NonlinearSystem, private Easing
  {
  protected:
    /// Call this once the derived object can make vectors, and again when those change.
    void use(const InnerMethod &method);

    /// The result is solution(). If all fails, that is the iterate with the least residual.
    InnerOutcome solve_from(const Vector &start, StoppingRule rule, Effort effort = Effort::full);
    /// One whole Newton step in place of that.
    InnerOutcome step_from(const Vector &start);

    const Vector &solution() const { return x->value(); }

    /// The Jacobian at solution(), or an earlier one that is within about the solve's tolerance of
    /// it.
    const SparseMatrix &jacobian_at_solution();

    /// F'(v) and, unless it is null, f = F(v).
    virtual const SparseMatrix &assemble(const Vector &v, Vector *f) = 0;
    virtual void evaluate_alone(const Vector &v, Vector &f) = 0;

    /// See Easing; nothing if there is no storage.
    virtual std::optional<Vector> storage(const Vector &v) = 0;
    virtual void weigh_storage(double weight) = 0;

    /// Further starts for the method, if it fails from the given one.
    virtual std::vector<Vector> other_starts() const { return {}; }

    /// A number for an unknown that does not depend on the ranks.
    virtual GlobalIndex name_of(const std::size_t i) const { return i; }

    const SparseMatrix &linearize(const Vector &v) final;

    /// The last one; null before any.
    const SparseMatrix *jacobian = nullptr;
    unsigned n_linearizations = 0;

  private:
    void evaluate(const Vector &v, Vector &f) final;
    bool steps_with_old_factors(StoppingRule &rule);
    bool has_other_contacts();
    bool has_contracted(Iterate &y, double step, double fall, double tolerance) const;
    bool is_near_last_linearization(const SolveReport &report, double first_residual,
                                    const StoppingRule &rule) const;
    SolveReport attempt(const Method &fallback, const Vector &start, StoppingRule rule,
                        BestIterate &best);

    Easing *easing() final { return this; }
    Vector stored(const Vector &v) final;
    void set_pseudo_time_weight(double weight) final;
    double pseudo_time_weight() const final { return own_weight; }
    double fastest_rate(const Vector &v) final;
    void keep_prescribed(Vector &v) const final { v.fill(0); }
    Vector unloaded(const Vector &v, Rest /*rest*/) const final { return v; }

    const InnerMethod *methods = nullptr;
    std::optional<Iterate> x;
    std::unique_ptr<NonlinearSolver> solver;
    double own_weight = 0;
    double inverse_tolerance = 0;

    /// Where `jacobian` was taken, and whether that was for the equations as they are now.
    Vector linearized_at;
    bool is_current = false;
    bool serves_derivative = false;
    bool has_factors = false;
    bool expects_linearization = false;
  };

  /// The stopping rule of a local or coarse method: its own options, or else the entries of
  /// Schwarz.
  StoppingRule inner_rule(const Method &method, const SchwarzSettings &schwarz,
                          double adaptive_tolerance);
} // namespace Raspen::internal
