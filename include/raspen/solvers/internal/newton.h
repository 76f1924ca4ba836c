#pragma once

#include <raspen/algebra/internal/krylov.h>
#include <raspen/solvers/internal/line_search.h>
#include <raspen/solvers/internal/preconditioner.h>

#include <memory>
#include <optional>

namespace Raspen::internal
{
  /// Newton's method, inexact where it uses a Krylov solver.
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
    Work take_work() override;

  private:
    void linearize(Iterate &x);
    double linear_tolerance(double residual) const;

    /// Solves F'(u) result = r. Returns a remark if the tolerance was missed.
    std::string solve_linear(const Vector &r, double tolerance, bool has_start, Vector &result);

    std::shared_ptr<const SolverSettings> settings;
    LineSearch line_search;
    std::unique_ptr<Preconditioner> preconditioner;
    KrylovMethod krylov_method;

    ErrorDamping error_damping;
    Progress progress;
    const LinearOperator *jacobian = nullptr;
    std::optional<unsigned long> linearized_revision;
    Vector correction;
    Vector preconditioned;
    double last_residual = 0;
    Work work;
  };

  /// Newton's method with no preconditioner of its own, for a FixedPointSystem.
  SolverFactory newton_on_fixed_point(const std::shared_ptr<const SolverSettings> &settings,
                                      KrylovMethod krylov_method = KrylovMethod::gmres);

  /// Reads the options of `newton(linear_solver=koko)`.
  SolverFactory read_koko(MethodCall &call);
} // namespace Raspen::internal
