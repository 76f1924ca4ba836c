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
    no_coarse_level,
    part_left_out,
    largest_diffusivity,
    larger_robin_parameter
  };

  /// Decides, for one solve, what is done about trouble, and keeps the log of it. A "setback" is a
  /// failure that comes from an iterate too far out. doc/convergence.md lists the rules.
  class Safeguards
  {
  public:
    explicit Safeguards(const bool are_on = true) : are_on(are_on) {}

    /// False if safeguards are off. Otherwise it logs this one, and the caller applies it.
    bool permit(Safeguard safeguard, const std::string &cause);

    /// The same for one that lasts to the end of the solve, and is logged once.
    bool permit_lasting(Safeguard safeguard, const std::string &cause);

    /// What was logged since the last call.
    std::string take_log();

    // What the solve loop tells it.
    void note_start(double residual) { initial_residual = residual; }
    void note_step() { recent_setbacks = 0; }
    void note_residual(double residual);

    /// Whether the solve goes on after a setback, by that safeguard.
    bool survive_setback(Safeguard safeguard, const std::string &cause);

    /// Whether the step under way has had a setback.
    bool is_retrying() const { return recent_setbacks > 0; }

    /// By how much a whole step may raise u - N(u).
    double largest_growth() const;

    /// Whether this step does without the coarse level, which may be what led a subdomain astray.
    /// If `for_long`, so do the next ones, until the residual has fallen.
    bool omit_coarse_level(double residual, bool for_long);

    /// Whether the iterate's diffusivity is no guide to that of the local solutions.
    bool distrust_diffusivity();

    /// The factor for automatic Robin parameters, and whether a further setback would raise it.
    double robin_factor();
    bool can_raise_robin_factor() const;

    /// How often a step is halved to find a finite residual.
    static constexpr unsigned most_halvings = 40;

    /// The share of its residual that a Krylov solve may leave and still give a step.
    static constexpr double loosest_linear_solve = 0.5;

    /// If the next correction is at most this share of the last, the conditions of
    /// Newton-Kantorovich hold (Deuflhard), and a step needs no line search.
    static constexpr double safe_contraction = 0.25;

    /// A Newton step on u - N(u) is as a rule at most so many times as long as that.
    static constexpr double usual_amplification = 100;

    /// Diffusivities that differ by this factor differ widely.
    static constexpr double wide_contrast = 100;

    const bool are_on;

  private:
    std::string log;
    std::set<Safeguard> lasting;

    double initial_residual = HUGE_VAL;
    bool has_risen = false;
    unsigned setbacks = 0;
    unsigned recent_setbacks = 0;
    double coarse_level_resumes_at = HUGE_VAL;
  };

  /// Adds a remark to a list of them, unless that has it.
  void append_remark(std::string &remarks, const std::string &text);
} // namespace Raspen::internal
