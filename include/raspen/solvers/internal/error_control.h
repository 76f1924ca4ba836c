#pragma once

#include <raspen/solvers/internal/error_estimate.h>
#include <raspen/solvers/internal/stopping_rule.h>

#include <cmath>

namespace Raspen::internal
{
  /// Follows the error of one solve, field by field. An estimate costs a Jacobian, so it is made
  /// only once the steps' sizes promise that it will be small. Errors that are single numbers are
  /// in units of what is allowed.
  class ErrorControl
  {
  public:
    ErrorControl(const StoppingRule &rule, Iterate &x, NonlinearSolver &solver);

    /// Takes note of a step from `start`, which has multiplied the residual by `fall`. A field that
    /// has sunk into the round-off of its start becomes zero, if that solves its equations.
    void observe(const Vector &start, const StepReport &step, double fall);

    /// The last step, whether that is half the one before, and the error that they promise.
    double last_update() const { return update; }
    bool is_contracting() const { return update <= earlier_update / 2; }
    double expected_error() const { return expected; }

    /// An estimate costs less than a step, so it is worth a try where the promise nearly holds.
    bool is_promising() const
    {
      return expected <=
             (rule.is_final() && n_estimates == 0 && std::isfinite(earlier_update) ? 3 : 1);
    }

    /// Estimates the error. True if it is within the tolerance, or else within round-off.
    bool confirm();

    /// Whether the error is not large, and round-off keeps it from falling.
    bool has_levelled_off() const { return is_level; }

    /// Estimates the error at the end of a solve, to tell whether it is large.
    void assess(Care care);

    // What the last estimate says.
    const ByField &error() const { return estimate; }
    bool is_large() const;
    bool is_inherited_noise() const;
    bool meets_tolerance() const;
    bool is_limited_by_round_off() const;

    /// See Progress.
    ByField scales() const;

  private:
    ByField allowed() const;
    ByField tolerable() const;
    ByField bound(double tolerance, const ByField &sizes, double round_off) const;

    /// This share of each field's size, its own or inherited.
    ByField noise(double share) const;

    /// For an error that has stopped falling: whether it is the method that has stalled, and not
    /// the precision.
    bool newton_does_better(const LinearOperator &jacobian);
    void measure_iterate();
    void zero_vanished_fields();
    const LinearOperator &linearize();
    std::optional<ByField> estimate_cheaply(const ByField &units, bool may_correct);

    const StoppingRule &rule;
    Iterate &x;
    NonlinearSolver &solver;
    const Vector initial_value;
    const double initial_residual;
    const FieldLayout layout;

    ByField range;
    /// Since the start; not for an answer.
    ByField change;
    /// What the tolerance is relative to.
    ByField scale;
    ByField size;
    ByField largest_size;
    /// See FieldBlocks::inherited_sizes().
    ByField inherited_size;

    double update = HUGE_VAL;
    double earlier_update = HUGE_VAL;
    double expected = HUGE_VAL;
    /// By how much the last estimate exceeded the promise.
    double optimism = 1;

    ByField estimate;
    double last_estimate = HUGE_VAL;
    unsigned n_estimates = 0;
    bool is_level = false;
    std::optional<unsigned long> estimated_revision;

    /// Kept within one estimate.
    const LinearOperator *linearized = nullptr;
    unsigned long linearized_revision = 0;
  };
} // namespace Raspen::internal
