#pragma once

#include <raspen/solvers/internal/error_control.h>
#include <raspen/solvers/internal/round_off.h>

#include <optional>

namespace Raspen::internal
{
  /// Decides whether one solve has converged; doc/convergence.md has the rule. Each test returns
  /// the ending, or nothing if the solve must go on.
  class Convergence
  {
  public:
    Convergence(const StoppingRule &rule, Iterate &x, NonlinearSolver &solver);

    /// Takes note of a step from `start` to the iterate.
    void record(const StepReport &step, const Vector &start);

    /// The tests that need no more than the iterate.
    std::optional<Ending> test_iterate(unsigned iteration);

    /// The criteria that need the preconditioner, which is set up for the next step by now.
    std::optional<Ending> test_preconditioned(unsigned iteration);

    /// For a solve that is about to fail: the steps may have promised less than they gave.
    std::optional<Ending> test_last();

    /// For a solve that can go no further. It may end in `precision`.
    std::optional<Ending> test_stalled();

    /// Fills in the estimated error of a solve that has ended.
    void conclude(SolveReport &report);

    /// max|u - u_h|, if u_h is known.
    std::optional<double> error() const;

    /// Says what is left to do, and in which units.
    void inform(Progress &progress) const;

    /// Whether the residual has been round-off although the error was not.
    bool residual_misleads() const { return is_misled; }

    /// Whether it is so now, for a solve that has failed.
    bool is_at_round_off() { return is_misled && round_off.is_reached(); }

    /// What halves while the solve gains: the residual or, if that misleads, the step.
    double distance() { return is_misled ? control->last_update() : x.residual_norm(); }

  private:
    bool goes_by_error() const { return rule.criterion == Criterion::estimated_error; }
    bool meets_named_criterion();
    bool has_gained();
    bool is_exact_root() const;
    std::optional<Ending> test_error();
    std::optional<Ending> test_round_off(unsigned iteration);
    bool has_run_off() const;

    const StoppingRule &rule;
    Iterate &x;
    NonlinearSolver &solver;
    RoundOff round_off;
    /// Not for a part of a method.
    std::optional<ErrorControl> control;

    const double initial_residual;
    const double initial_size;
    double last_residual;
    double largest_residual;
    /// Of the residual in the last step.
    double fall = 0;
    bool is_accurate = true;

    /// A named criterion's value, where it is known, and what it is relative to.
    std::optional<double> measure;
    double initial_measure = 0;
    ByField largest_field_residuals;

    bool is_misled = false;
    /// At round-off, the error is estimated ever more rarely.
    unsigned next_estimate = 0;
    unsigned pause = 1;
    std::optional<unsigned long> assessed_revision;
  };
} // namespace Raspen::internal
