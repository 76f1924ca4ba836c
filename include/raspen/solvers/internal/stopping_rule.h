#pragma once

#include <raspen/algebra/vector.h>
#include <raspen/solvers/internal/solver_settings.h>

#include <functional>
#include <optional>

namespace Raspen::internal
{
  class Inspector;

  /// What a solve is for, which decides how much is asked of it.
  enum class Purpose
  {
    /// The error is estimated, and counts against each field's range.
    answer,
    /// The same, but also against the change in the step, since the steps' errors add up.
    time_step,
    /// On a coarser mesh. The error is only extrapolated from the steps.
    first_guess,
    /// Inside another method's step. It lowers its residual, and the outer solve judges the result.
    part
  };

  struct StoppingRule
  {
    explicit StoppingRule(const SolverSettings &settings, const Purpose purpose = Purpose::answer)
      : purpose(purpose), criterion(settings.criterion()), tolerance(settings.tolerance()),
        absolute_tolerance(settings.absolute_tolerance()),
        maximum_iterations(settings.maximum_iterations()), has_safeguards(settings.safeguards()),
        shortens_steps(settings.line_search() != LineSearch::none)
    {
      if (purpose == Purpose::part && criterion == Criterion::estimated_error)
        criterion = Criterion::residual;
    }

    /// Whether the user gets its result.
    bool is_final() const { return purpose == Purpose::answer || purpose == Purpose::time_step; }

    Purpose purpose;
    Criterion criterion;
    double tolerance;
    double absolute_tolerance;
    unsigned maximum_iterations;
    unsigned minimum_iterations = 0;

    bool has_safeguards;

    /// Whether a step that ends where the residual is not finite is shortened.
    bool shortens_steps;

    /// For an inner solver with a fixed number of `steps`, which is done whatever its residual.
    bool is_one_step = false;

    /// A further condition for the criterion `residual`: whether the iterate is accurate, after a
    /// step from there that has multiplied the residual by so much.
    std::function<bool(const Vector &, double)> is_accurate;

    /// If it is not 0, the solve fails once so many steps have not halved the residual.
    unsigned patience = 0;

    /// What the residual is relative to, if not the start's.
    std::optional<double> initial_residual;

    /// u_h, which the criterion `error` needs.
    const Vector *solution = nullptr;

    Inspector *inspector = nullptr;
  };
} // namespace Raspen::internal
