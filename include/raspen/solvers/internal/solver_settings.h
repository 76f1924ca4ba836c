#pragma once

#include <raspen/base/internal/types.h>

namespace Raspen::internal
{
  enum class Criterion
  {
    residual,
    preconditioned,
    energy,
    update,
    relative_update,
    error,
    estimated_error
  };

  /// Those of the papers, which inner solves use too.
  inline std::vector<Types::Choice<Criterion>> classical_criteria()
  {
    return {{"residual", Criterion::residual},
            {"preconditioned", Criterion::preconditioned},
            {"energy", Criterion::energy},
            {"update", Criterion::update},
            {"relative update", Criterion::relative_update},
            {"error", Criterion::error}};
  }

  inline std::vector<Types::Choice<Criterion>> all_criteria()
  {
    std::vector<Types::Choice<Criterion>> all = classical_criteria();
    all.insert(all.begin(), {"estimated error", Criterion::estimated_error});
    return all;
  }

  /// Whether its tolerance is a share of its value at the start.
  inline bool is_relative_to_start(const Criterion criterion)
  {
    return criterion == Criterion::residual || criterion == Criterion::preconditioned ||
           criterion == Criterion::energy;
  }

  enum class LineSearch
  {
    automatic,
    none,
    bt,
    cp,
    l2,
    quadratic,
    error
  };

  enum class LinearStart
  {
    zero,
    previous
  };

  enum class Sequencing
  {
    automatic,
    off,
    on
  };

  /// The entries of the section Solver that any one method may override.
  struct SolverSettings : Section
  {
    Entry<double> tolerance{
      *this, "Tolerance", "1e-8", Types::real(Range::at_least(0)),
      "The solve ends when the criterion has fallen to this, or round-off keeps it from falling."};

    Entry<double> absolute_tolerance{
      *this, "Absolute tolerance", "0", Types::real(Range::at_least(0)),
      "The solve also ends when the norm of the residual is at most this."};

    Entry<unsigned> maximum_iterations{*this, "Maximum iterations", "100", Types::integer(0),
                                       "The solve fails if it needs more outer iterations."};

    Entry<Criterion> criterion{
      *this, "Criterion", "estimated error", Types::choice(all_criteria()),
      "What is compared with Tolerance. By default, each field's estimated error over its range. "
      "The others only warn if that is large. Relative to their start: |F|; the preconditioned "
      "residual |C F|; the energy sqrt(F^T C F). As they are: the update max|du|; the relative "
      "update |du|/|u|; the error max|u - u_h|, where u_h comes from a solve that is not counted."};

    Entry<LineSearch> line_search{
      *this, "Line search", "auto",
      Types::choice<LineSearch>({{"auto", LineSearch::automatic},
                                 {"none", LineSearch::none},
                                 {"bt", LineSearch::bt},
                                 {"cp", LineSearch::cp},
                                 {"l2", LineSearch::l2},
                                 {"quadratic", LineSearch::quadratic},
                                 {"error", LineSearch::error}}),
      "How far to go along a step. With auto, Newton seeks the minimum of the energy or else "
      "backtracks, and Schwarz methods take the whole step unless it proves too long. bt is "
      "Armijo's backtracking. cp is a secant step to where the residual is normal to the line, and "
      "l2 one to the least residual. quadratic is the rule of Munteanu and Pavarino, and error is "
      "Deuflhard's, for Newton. All use the preconditioned residual where there is one."};

    Entry<double> damping{*this, "Damping", "1", Types::real(Range::above(0)),
                          "Each step is multiplied by this before any line search."};

    Entry<std::optional<double>> linear_tolerance{
      *this, "Linear tolerance", "adaptive", Types::optional(Types::real({0, 1}), "adaptive"),
      "The relative tolerance of the Krylov solver. The adaptive one tightens as Newton's method "
      "converges."};

    Entry<unsigned> maximum_linear_iterations{*this, "Maximum linear iterations", "2000",
                                              Types::integer(1),
                                              "The most Krylov steps in one outer iteration."};

    Entry<unsigned> restart{
      *this, "Restart", "200", Types::integer(0),
      "GMRES starts anew after this many steps, each of which stores a vector; 0 for never."};

    Entry<LinearStart> linear_start{
      *this, "Linear start", "zero",
      Types::choice<LinearStart>(
        {{"zero", LinearStart::zero}, {"previous", LinearStart::previous}}),
      "The Krylov solver's first guess: zero, or the last outer step."};
    Entry<Sequencing> grid_sequencing{
      *this, "Grid sequencing", "auto",
      Types::choice<Sequencing>(
        {{"auto", Sequencing::automatic}, {"false", Sequencing::off}, {"true", Sequencing::on}}),
      "With true, the first solve starts from the solution on the next coarser mesh, and so on "
      "down. With auto, only the method auto does that."};

    Entry<bool> safeguards{
      *this, "Safeguards", "true", Types::boolean(),
      "With false, a method and its parts run as their papers have them: what goes wrong ends the "
      "solve, and no step is shortened afterwards."};
  };
} // namespace Raspen::internal
