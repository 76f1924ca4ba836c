#pragma once

#include <raspen/algebra/internal/krylov.h>
#include <raspen/solvers/internal/line_search.h>
#include <raspen/solvers/internal/preconditioner.h>

#include <memory>
#include <optional>

namespace Raspen::internal
{
  /// Newton's method, inexact where it uses a Krylov solver. Its steps under bounds and along a
  /// path are in newton_variants.cc.
  class Newton : public NonlinearSolver
  {
  public:
    /// The preconditioner may be null.
    Newton(NonlinearSystem &system, std::shared_ptr<const SolverSettings> settings,
           LineSearch line_search, std::unique_ptr<Preconditioner> preconditioner,
           KrylovMethod krylov_method = KrylovMethod::gmres);

    bool begin_step(const Vector &u, const Progress &progress) override;
    StepReport step(Iterate &x) override;
    const Vector &preconditioned_residual(Iterate &x) override;
    void restart() override { error_damping.restart(); }
    LinearMap approximate_inverse(const LinearOperator &jacobian) override;
    const LinearOperator *last_jacobian() const override { return for_estimate; }
    Work take_work() override;

  private:
    void linearize(Iterate &x);
    double linear_tolerance(double residual) const;

    /// What each row of the linear residual is measured against; nothing for the Euclidean norm.
    std::optional<Vector> row_sizes(Iterate &x) const;

    /// The same for a vector of unknowns that is about as large as this one.
    std::optional<Vector> field_sizes(const Vector &change) const;

    /// Solves for `correction`, if need be again with a stronger preconditioner. False if the
    /// tolerance was missed.
    bool find_correction(Iterate &x, double tolerance);

    /// Solves the linearised complementarity conditions by the primal-dual active set method, and
    /// searches on the equations of the contacts that this finds.
    StepReport bounded_step(Iterate &x, Bounds &bounds, double tolerance);

    StepReport bordered_step(Iterate &x, Border &border);

    /// Solves F'(u) result = r. False if the tolerance was missed.
    bool solve_linear(const Vector &r, double tolerance, bool has_start, Vector &result);
    KrylovReport run_krylov(const Vector &r, double tolerance, bool has_start, unsigned most_steps,
                            Vector &result);

    /// Whether a line search on the residual would see only the round-off of its large rows.
    bool residual_misleads(Iterate &x) const;

    StepReport search(Iterate &x, double tolerance);

    std::shared_ptr<const SolverSettings> settings;
    LineSearch line_search;
    std::unique_ptr<Preconditioner> preconditioner;
    KrylovMethod krylov_method;
    FieldLayout layout;

    ErrorDamping error_damping;
    Progress progress;
    const LinearOperator *jacobian = nullptr;
    const SparseMatrix *matrix = nullptr;
    const LinearOperator *for_estimate = nullptr;
    std::optional<unsigned long> linearized_revision;
    bool has_preconditioned = false;
    std::optional<Vector> sizes_of_rows;
    Vector correction;
    Vector preconditioned;
    double last_residual = 0;
    /// Under bounds, what the last linear model promised for the present residual.
    std::optional<double> predicted_residual;
    /// On a fixed point, the largest ratio of a step to its residual in this solve.
    double amplification = 0;
    Work work;
  };

  /// Newton's method with no preconditioner of its own, for a FixedPointSystem.
  SolverFactory newton_on_fixed_point(const std::shared_ptr<const SolverSettings> &settings,
                                      KrylovMethod krylov_method = KrylovMethod::gmres);

  /// Reads the options of `newton(linear_solver=koko)`.
  SolverFactory read_koko(MethodCall &call);
} // namespace Raspen::internal
