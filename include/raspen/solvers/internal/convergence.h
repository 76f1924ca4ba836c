#pragma once

#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/solver_settings.h>

#include <cmath>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  struct StoppingRule
  {
    explicit StoppingRule(const SolverSettings &settings);

    Criterion criterion;
    double tolerance;
    double absolute_tolerance;
    unsigned maximum_iterations;
    unsigned minimum_iterations = 0;
    /// Whether a step that ends where the residual is not finite is shortened.
    bool shortens_steps;
    /// For an inner solver with a fixed number of `steps`, which is done whatever its residual.
    bool is_one_step = false;
    /// Whether the solve only gives another its start, so that its residual's fall is all that
    /// counts.
    bool is_preliminary = false;
    /// If it is not 0, the solve fails once so many steps have not halved the residual.
    unsigned patience = 0;
    /// Whether even a single field must be converged against the size of its terms. A wild start
    /// has so large a residual that any fall from it proves little.
    bool distrusts_start = false;
    /// Whether the solve goes on while the solution is still growing.
    bool awaits_growth = false;
    /// What the residual is relative to, if not the start's.
    std::optional<double> initial_residual;
    /// u_h, which the criterion `error` needs.
    const Vector *solution = nullptr;
  };

  /// Decides whether one solve has converged. Each test returns the reason, or null.
  class Convergence
  {
  public:
    Convergence(const StoppingRule &rule, Iterate &x);

    /// The tests that need no more than the iterate. Throws NumericalFailure if that has run off.
    const char *test_iterate(unsigned iteration);

    /// The criteria that need the preconditioner, which is set up for the next step by now.
    const char *test_preconditioned(NonlinearSolver &solver, unsigned iteration);

    /// For a solver that can go no further: is the residual near round-off?
    const char *test_stalled();

    /// Takes note of a step from `start` to the iterate.
    void record(const StepReport &step, const Vector &start);

    /// max|u - u_h|, if u_h is known.
    std::optional<double> error() const;

    /// The factor by which the criterion must still fall; 0 if that is not known.
    double remaining() const;

  private:
    const char *test_criterion();
    bool is_round_off(double multiple);
    bool fields_have_converged();
    bool is_small_against_terms();
    bool has_run_off() const { return n_false_ends > 1; }
    double rough_level() const;
    const Vector &term_sizes();
    std::vector<double> norms_by_field(const Vector &v) const;

    const StoppingRule &rule;
    Iterate &x;
    const Vector initial_value;
    const double initial_residual;
    double last_residual;
    double last_level = 0;
    /// See record().
    bool is_running_off = false;
    unsigned n_steps = 0;
    /// How often it met the criterion while it ran off.
    unsigned n_false_ends = 0;

    double last_update = HUGE_VAL;
    /// The criterion's value, where it is known, and what it is relative to.
    std::optional<double> measure;
    double initial_measure = 0;
    /// For each field, the largest that its residual or its terms have been.
    std::vector<double> field_sizes;

    Vector sizes;
    std::optional<unsigned long> revision_of_sizes;
  };
} // namespace Raspen::internal
