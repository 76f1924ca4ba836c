#pragma once

#include <raspen/algebra/internal/function_operator.h>
#include <raspen/base/errors.h>
#include <raspen/solvers/internal/safeguards.h>
#include <raspen/solvers/iterate.h>
#include <raspen/solvers/solve_report.h>

#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace Raspen::internal
{
  class Inspector;
  struct Border;

  /// The latest Krylov solve: its steps, and the powers of ten by which they lowered its residual.
  struct KrylovRecord
  {
    unsigned steps = 0;
    double digits = 0;
    /// The solution's norm over the right side's, if they have the same units; otherwise 0.
    double amplification = 0;
  };

  /// How far a solve has come. Solvers choose their tolerances and safeguards by it.
  struct Progress
  {
    /// The number of steps taken.
    unsigned iteration = 0;
    /// |F(u) - b| at the iterate.
    double residual = 0;
    /// The factor by which the stopping criterion must still fall; 0 if that is not known.
    double remaining = 0;
    /// Under the criterion `estimated error`, the size against which each field's error counts.
    std::vector<double> scales;

    /// Whether round-off in large rows hides the rest of the residual.
    bool residual_misleads = false;

    std::shared_ptr<Safeguards> safeguards = std::make_shared<Safeguards>();

    /// Newton's method writes this for its preconditioners. It lasts through the solve.
    std::shared_ptr<KrylovRecord> krylov = std::make_shared<KrylovRecord>();

    /// Mostly null.
    Inspector *inspector = nullptr;

    /// Set along a path of solutions, for a method that follows paths.
    Border *border = nullptr;
  };

  struct StepReport
  {
    /// The largest entry of the step, before any damping.
    double update = 0;
    double length = 1;
    /// What the method has to say of it. Safeguards keep a log of their own.
    std::string remark;
    /// Whether its linear solver missed the tolerance; its size then proves nothing.
    bool falls_short = false;
    /// A safer iterate, towards which the step is shortened if it proves too long. Null for its
    /// start.
    std::shared_ptr<const Vector> retreat = nullptr;
  };

  /// A failure that comes from an iterate too far out. The last step is shortened, and the solver
  /// tries again.
  class Setback : public NumericalFailure
  {
  public:
    Setback(const std::string &reason, const bool has_remedy)
      : NumericalFailure(reason), has_remedy(has_remedy)
    {}

    /// Whether the solver will do something else even if the iterate stays.
    bool has_remedy;
  };

  enum class Derivative
  {
    none,
    inexact,
    exact
  };

  /// A method that takes one step at a time, u <- N(u). solve() decides when to stop.
  class NonlinearSolver
  {
  public:
    virtual ~NonlinearSolver() = default;

    /// Freezes tolerances and parameters for one outer step, its line search included. Returns
    /// whether N is now a different map. Any number of steps may follow, from any iterates.

    virtual bool begin_step(const Vector & /*u*/, const Progress & /*progress*/) { return false; }

    /// Throws NumericalFailure on all ranks or on none, and then leaves the iterate as it was.
    virtual StepReport step(Iterate &x) = 0;

    /// Drops what it remembers of earlier steps.
    virtual void restart() {}

    /// Turns to a safer map for the rest of the solve, for this cause. False if there is none.
    virtual bool take_more_care(const std::string & /*cause*/) { return false; }

    virtual Derivative derivative_kind() const { return Derivative::none; }

    /// The derivative of u - N(u) where the last step started; null if the method has none.

    virtual const LinearOperator *derivative() { return nullptr; }

    /// The residual with the method's preconditioner applied. The next step reuses the work.
    virtual const Vector &preconditioned_residual(Iterate &x) { return x.residual(); }

    /// An approximate inverse of this Jacobian, from what the last step has left behind; empty if
    /// there is none. The error estimate uses it, and does not rely on its quality.
    virtual LinearMap approximate_inverse(const LinearOperator & /*jacobian*/) { return {}; }

    /// The system's Jacobian as the last step assembled it; null if it did not.
    virtual const LinearOperator *last_jacobian() const { return nullptr; }

    /// The work since this was last called.
    virtual Work take_work() { return {}; }
  };

  /// Makes a solver for a system: once for the global one, or once for each subdomain.
  using SolverFactory = std::function<std::unique_ptr<NonlinearSolver>(NonlinearSystem &)>;
} // namespace Raspen::internal
