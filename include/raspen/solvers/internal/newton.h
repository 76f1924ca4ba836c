#pragma once

#include <raspen/algebra/internal/krylov.h>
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
    Work take_work() override;

  private:
    void linearize(Iterate &x);
    double linear_tolerance(double residual) const;

    /// Solves F'(u) correction = F(u). Returns a remark if the tolerance was missed.
    std::string find_correction(Iterate &x);

    std::shared_ptr<const SolverSettings> settings;
    LineSearch line_search;
    std::unique_ptr<Preconditioner> preconditioner;
    KrylovMethod krylov_method;

    Progress progress;
    const LinearOperator *jacobian = nullptr;
    std::optional<unsigned long> linearized_revision;
    Vector correction;
    Vector preconditioned;
    double last_residual = 0;
    Work work;
  };
} // namespace Raspen::internal
