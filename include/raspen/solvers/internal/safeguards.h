#pragma once

#include <cmath>
#include <set>
#include <string>

namespace Raspen::internal
{
  /// The ways in which a method may depart from its paper.
  enum class Safeguard
  {
    shorter_step,
    second_try,
    whole_step,
    inexact_step,
    equilibration,
    stronger_preconditioner,
    no_coarse_level,
    part_left_out,
    dirichlet_transmission,
    galerkin_correction,
    shifted_jacobian,
    easier_problems,
    unsolved_subdomain
  };

  /// Decides, for one solve, what is done about trouble, and keeps the log of it. A "setback" is a
  /// failure that comes from an iterate too far out. doc/convergence.md lists the rules.
  class Safeguards
  {
  public:
    explicit Safeguards(const bool are_on = true) : are_on(are_on) {}

    /// False if safeguards are off. Otherwise it logs this one, and the caller applies it.
    bool permit(Safeguard safeguard, const std::string &cause);

    /// Whether it has permitted this one so far.
    bool has_applied(const Safeguard safeguard) const { return applied.count(safeguard) > 0; }

    /// What was logged since the last call.
    std::string take_log();

    // What the solve loop tells it.

    void note_step() { recent_setbacks = 0; }

    /// Whether the solve goes on after a setback, by that safeguard.
    bool survive_setback(Safeguard safeguard, const std::string &cause);

    /// Whether the step under way has had a setback.
    bool is_retrying() const { return recent_setbacks > 0; }

    /// Whether the last step may still be shortened. If not, it has come back to its retreat.
    bool can_shorten() const;

    /// By how much a whole step may raise u - N(u).
    static constexpr double largest_growth = 2;

    /// If such a step raises |F|, it may leave so many times the |F| of N(u).
    static constexpr double largest_excess = 15;
    /// A search from N(u) that goes less than this share of the way has gained nothing.
    static constexpr double futile_length = 0.01;
    /// So many outer steps in a row may do without a subdomain's solution, or without Newton's
    /// step.
    static constexpr unsigned most_lame_steps = 4;
    /// How often a step is halved to find a finite residual.
    static constexpr unsigned most_halvings = 40;

    /// The Krylov steps that a preconditioner gets before it is strengthened.
    static constexpr unsigned most_steps_when_weak = 100;
    /// The share of its residual that a Krylov solve may leave and still give a step.
    static constexpr double loosest_linear_solve = 0.5;

    /// If the next correction is at most this share of the last, the conditions of
    /// Newton-Kantorovich hold (Deuflhard), and a step needs no line search.
    static constexpr double safe_contraction = 0.25;

    /// A Newton step on u - N(u) is as a rule at most so many times as long as that.
    static constexpr double usual_amplification = 100;

    const bool are_on;

  private:
    std::string log;
    std::set<Safeguard> applied;
    unsigned recent_setbacks = 0;
  };

  /// Adds a remark to a list of them, unless that has it.
  void append_remark(std::string &remarks, const std::string &text);
} // namespace Raspen::internal
