#include <raspen/base/internal/text.h>
#include <raspen/simulation/internal/floating_solve.h>
#include <raspen/solvers/internal/free_constants.h>
#include <raspen/solvers/internal/round_off.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// What the data leave over along each null mode, which a load of even density takes out.
    class Balance
    {
    public:
      explicit Balance(Problem &problem)
        : problem(problem), floating(problem.floating), system(*problem.system),
          gross(floating.modes.size(), 0.), noise(gross), last_change(gross), last_rest(gross)
      {
        system.set_balancing_load(std::nullopt);
        weigh(system.make_vector());

        excess =
          floating.totals(system.unconstrained_residual(without_modes(system.make_vector())));
        std::replace_if(
          excess.begin(), excess.end(), [](const double e) { return !std::isfinite(e); }, 0.);
        system.set_balancing_load(floating.load(excess));
      }

      /// Where the data depend on the solution, the anchors carry what the first guess at the load
      /// has missed. This moves that into the load; false if there was nothing.
      bool take_over_reactions(const Vector &u)
      {
        const std::vector<double> rest = floating.totals(system.unconstrained_residual(u));
        Vector sizes = u;
        system.term_sizes(u, sizes);
        const std::vector<double> terms = floating.gross_totals(sizes);
        bool has_changed = false;
        for (std::size_t k = 0; k < rest.size(); ++k)
        {
          // The secant rule, where the reaction is a function of the load alone.
          const double gain = last_change[k] / (last_rest[k] - rest[k]);
          const bool has_gain =
            floating.modes[k].kind == NullMode::Kind::shift && std::isnormal(gain);
          const bool matters = std::abs(rest[k]) > epsilon * (16 * gross[k] + terms[k] / 16);
          last_change[k] = matters ? (has_gain ? gain : 1) * rest[k] : 0;
          last_rest[k] = rest[k];
          excess[k] += last_change[k];
          has_changed |= matters;
        }
        if (has_changed)
          system.set_balancing_load(floating.load(excess));
        return has_changed;
      }

      /// Fails the solve if the data are not compatible, and otherwise says what was done. A body
      /// that `may_turn` has a better way to meet a moment than to have it taken out.
      void judge(const Vector &u, const bool may_turn, SolveReport &report,
                 const std::function<void(const std::string &)> &warn)
      {
        system.set_balancing_load(std::nullopt);
        weigh(u);
        system.set_balancing_load(floating.load(excess));

        // A jump within the cells is integrated to first order.
        const double cells_in_a_row =
          std::pow(problem.mesh->cells.n_global_cells(), 1. / system.mesh_dimension());
        const double tolerance = std::clamp(0.6 / cells_in_a_row, 1e-3, 0.04);
        const double least_tolerance = may_turn ? 1e-3 : tolerance;
        const auto exceeds = [&](const std::size_t k, const double share) {
          return !(std::abs(excess[k]) <= share * gross[k] + noise[k]);
        };
        for (std::size_t k = 0; k < excess.size(); ++k)
          if (exceeds(k, floating.modes[k].kind == NullMode::Kind::rotation ? least_tolerance
                                                                            : tolerance))
          {
            problem.solvers.best = {};
            if (is_pressure_level(floating.modes[k]))
              return report.end(Ending::incompatible_data,
                                "the " + problem.physics.model->vector_name +
                                  " is given all around, and its values change the volume by " +
                                  short_text(-excess[k], 3) +
                                  " instead of 0; leave a part of the boundary open");
            return report.end(
              Ending::incompatible_data,
              subject(floating.modes[k]) +
                ", and there is no solution, as its sources and boundary values are not "
                "compatible: " +
                (floating.modes[k].kind == NullMode::Kind::rotation ? "their moments" : "they") +
                " add up to " + short_text(-excess[k], 3) + " instead of 0");
          }

        constexpr std::size_t most_warnings = 12;
        for (std::size_t k = 0; k < std::min(excess.size(), most_warnings); ++k)
          if (!is_pressure_level(floating.modes[k]) || exceeds(k, 1e-3))
            warn(subject(floating.modes[k]) + ". Its data are compatible" +
                 (exceeds(k, 1e-3)
                    ? " but for " + short_text(100 * std::abs(excess[k]) / gross[k], 1) +
                        "% of them, which may come from the coarse mesh and is taken out evenly"
                    : "") +
                 ". Of its solutions, the one is taken that keeps " +
                 (floating.modes[k].kind == NullMode::Kind::level
                    ? "the initial value in the middle of the mesh"
                    : "the initial value's mean"));
      }

    private:
      /// That is as expected of an enclosed flow.
      bool is_pressure_level(const NullMode &mode) const
      {
        const std::optional<unsigned> &field = problem.physics.model->pressure_field;
        return field && mode.weights[*field] != 0 &&
               std::count_if(mode.weights.begin(), mode.weights.end(),
                             [](const double weight) { return weight != 0; }) == 1;
      }

      /// The data are the residual of such a state.
      Vector without_modes(Vector state) const
      {
        floating.clear(state);
        system.impose_dirichlet_values(state);
        return state;
      }

      /// Finds what an excess is held against: the absolute values of the data, and their
      /// round-off.
      void weigh(const Vector &u)
      {
        const Vector state = without_modes(u);
        Vector sizes = state;
        system.term_sizes(state, sizes);
        const std::vector<double> absolute =
          floating.gross_totals(system.unconstrained_residual(state));
        const std::vector<double> terms = floating.gross_totals(sizes);
        for (std::size_t k = 0; k < terms.size(); ++k)
          if (std::isfinite(absolute[k]))
          {
            gross[k] = std::max(gross[k], absolute[k]);
            noise[k] = std::isfinite(terms[k]) ? RoundOff::when_stalled * epsilon * terms[k] : 0;
          }
      }

      std::string subject(const Floating::Mode &mode) const
      {
        const unsigned dim = system.mesh_dimension();
        const BoundingBox &box = problem.pieces.bounds[mode.piece];
        const std::string where =
          problem.pieces.count() == 1
            ? "the domain"
            : "the piece from " + point_text(box.lower, dim) + " to " + point_text(box.upper, dim);
        if (mode.kind == NullMode::Kind::rotation)
          return where + " is floating: nothing keeps it from turning";
        std::vector<std::string> names;
        for (unsigned field = 0; field < system.n_fields(); ++field)
          if (mode.weights[field] != 0)
            names.push_back(problem.physics.model->fields[field]);
        return where + " is floating: " +
               (names.size() == 1 ? "the field " + names[0] + " has"
                                  : "the fields " + join(names) + " have") +
               " no Dirichlet value";
      }

      Problem &problem;
      const Floating &floating;
      GlobalSystem &system;
      std::vector<double> gross;
      std::vector<double> noise;
      std::vector<double> last_change;
      std::vector<double> last_rest;
      std::vector<double> excess;
    };

    /// Whether a further solve has moved u by more than its tolerance leaves open.
    bool has_moved(const Vector &before, const Vector &u, const double tolerance,
                   const FieldLayout &layout, const SolveReport &report)
    {
      const std::size_t n = report.estimated_error.size();
      Vector change;
      change.assign(1, u, -1, before);
      ByField allowed = ranges(u, layout);
      const ByField sizes = max_norms(u, layout);
      for (std::size_t field = 0; field < n; ++field)
        allowed[field] = 10 * std::max({tolerance * allowed[field], report.estimated_error[field],
                                        16 * epsilon * sizes[field]});
      return largest_ratio(max_norms(change, layout), allowed) > 1;
    }

    SolveReport solve_held(Problem &problem, const double tolerance, const bool may_turn, Vector &u,
                           const std::function<SolveReport(Vector &)> &solve_anchored,
                           const std::function<void(const std::string &)> &warn)
    {
      if (problem.floating.modes.empty())
        return solve_anchored(u);

      constexpr unsigned most_rounds = 30;
      const Floating &floating = problem.floating;
      // A rotation that is taken out afterwards strains the body a little.
      const bool turns = floating.has_rotations();

      const Vector start = u;
      Balance balance(problem);
      SolveReport report = solve_anchored(u);
      Vector before;
      for (unsigned round = 1; report.converged; ++round)
      {
        const bool is_unbalanced = balance.take_over_reactions(u);
        floating.keep_means(start, u);
        if (!(is_unbalanced || turns) ||
            (round > 1 && !has_moved(before, u, tolerance, problem.system->space.layout, report)))
        {
          balance.judge(u, may_turn, report, warn);
          break;
        }
        before = u;
        if (round < most_rounds)
          continue_with(solve_anchored(u), report);
        else
          report.end(Ending::incompatible_data,
                     "the domain is floating, and no load was found that balances its data");
      }
      return report;
    }
  } // namespace

  SolveReport solve_floating(Problem &problem, const Settings &settings, Vector &u,
                             const std::function<SolveReport(Vector &)> &solve_anchored,
                             const std::function<void(const std::string &)> &warn)
  {
    const double tolerance = settings.method.settings->tolerance();
    const bool may_turn = problem.floating.has_rotations() && !settings.time.end();
    SolveReport report = solve_held(problem, tolerance, may_turn, u, solve_anchored, warn);
    if (!may_turn || report.ending != Ending::incompatible_data)
      return report;

    // Under a finite strain, the body may turn until its loads have no moment.
    const Vector held = u;
    problem.find_null_modes_again(settings, Rotations::free);
    if (SolveReport turned = solve_held(problem, tolerance, false, u, solve_anchored, warn);
        turned.converged)
    {
      continue_with(std::move(turned), report);
      return report;
    }
    u = held;
    problem.find_null_modes_again(settings, Rotations::held);
    return solve_held(problem, tolerance, false, u, solve_anchored, warn);
  }
} // namespace Raspen::internal
