#pragma once

#include <raspen/base/errors.h>
#include <raspen/solvers/iterate.h>
#include <raspen/solvers/solve_report.h>

#include <functional>
#include <memory>
#include <string>
#include <utility>

namespace Raspen::internal
{
  /// How far a solve has come. Solvers choose their tolerances and safeguards by it.
  struct Progress
  {
    /// The number of steps taken.
    unsigned iteration = 0;
    /// |F(u) - b| at the iterate.
    double residual = 0;
    /// The factor by which the stopping criterion must still fall; 0 if that is not known.
    double remaining = 0;
    /// Whether the residual has ever been well above its start.
    bool has_risen = false;
    /// The setbacks of the whole solve, and those since the last step.
    unsigned setbacks = 0;
    unsigned recent_setbacks = 0;
  };

  inline void append_remark(std::string &remarks, const std::string &text)
  {
    remarks += (remarks.empty() || text.empty() ? "" : "; ") + text;
  }

  struct StepReport
  {
    /// The largest entry of the step, before any damping.
    double update = 0;
    double length = 1;
    /// What went wrong without stopping the step.
    std::string remark;
    /// Whether its linear solver missed the tolerance; its size then proves nothing.
    bool falls_short = false;

    void add_remark(const std::string &text) { append_remark(remark, text); }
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

    virtual Derivative derivative_kind() const { return Derivative::none; }

    /// The derivative of u - N(u) where the last step started; null if the method has none.

    virtual const LinearOperator *derivative() { return nullptr; }

    /// The residual with the method's preconditioner applied. The next step reuses the work.
    virtual const Vector &preconditioned_residual(Iterate &x) { return x.residual(); }

    /// The work since this was last called.
    virtual Work take_work() { return {}; }
  };

  /// Makes a solver for a system: once for the global one, or once for each subdomain.
  using SolverFactory = std::function<std::unique_ptr<NonlinearSolver>(NonlinearSystem &)>;
} // namespace Raspen::internal
