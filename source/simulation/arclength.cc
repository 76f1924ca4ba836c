// Keller's pseudo-arclength continuation. doc/paths.md explains the norm and the steps.

#include <raspen/output/console.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/path_corrector.h>
#include <raspen/simulation/internal/path_ends.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iomanip>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// The range's length in the norm of the path, once the path has covered a fifth of it. Before,
    /// the constant counts against what it has covered, but at least this share.
    constexpr double length_of_range = 5;
    constexpr double least_share = 0.005;

    /// By how much the tangent should turn in a step, in radians. Three times that is too much.
    constexpr double usual_turn = 0.2;

    /// As shares of the longest step: the shortest, and one below which a turn is taken for a
    /// corner.
    constexpr double shortest = 1e-5;
    constexpr double at_corner = 1e-3;

    /// A tangent with no larger a share of the constant is that of a fold.
    constexpr double level = 1e-6;

    class Path
    {
    public:
      Path(const Input &input, const Settings &settings, const Communicator &ranks)
        : settings(settings), name(settings.continuation.constant()),
          start(settings.continuation.values()[0]), other_end(settings.continuation.values()[1]),
          span(std::abs(other_end - start)),
          longest(length_of_range * settings.continuation.maximum_step()),
          run(input, settings, name, ranks), position(run.position), corrector(input, settings, run)
      {}

      Summary follow()
      {
        here.u = std::move(run.first_vectors[0]);
        here.value = run.is_resumed ? position.value : start;
        if (run.is_resumed)
        {
          here.tangent = {std::move(run.first_vectors[1]), position.slope};
          origin = std::move(run.first_vectors.back());
        }
        for (const SolveRecord &solve : run.summary.solves)
          widen_unit(solve.value);
        if (!run.summary.folds)
          run.summary.folds.emplace();

        for (bool goes_on = run.is_resumed || begin(); goes_on && !has_ended();)
          goes_on = advance();

        run.save_checkpoint();
        if (!position.values_done.empty())
        {
          corrector.move_to(here.value);
          run.write_solution(
            static_cast<double>(run.summary.solves.size() - (run.summary.converged ? 1 : 2)),
            here.u);
        }
        return run.finish();
      }

    private:
      void widen_unit(const double value)
      {
        unit = std::clamp(std::abs(value - start), unit, span / length_of_range);
      }

      /// The vector whose plain product with another is their product in the path's norm.
      PathVector weighted(PathVector v) const
      {
        v.u.scale(1 / (position.scale * position.scale));
        v.value /= unit * unit;
        return v;
      }

      double dot(const PathVector &a, const PathVector &b) const
      {
        const PathVector w = weighted(a);
        return w.u.dot(b.u) + w.value * b.value;
      }

      double distance(const PathVector &a, const PathVector &b) const
      {
        PathVector gap;
        gap.assign(1, a, -1, b);
        return std::sqrt(dot(gap, gap));
      }

      /// To length 1, and not against `sense`.
      void normalize(PathVector &tangent, const PathVector &sense) const
      {
        tangent.assign(std::copysign(1 / std::sqrt(dot(tangent, tangent)), dot(tangent, sense)),
                       tangent, 0, tangent);
      }

      double slope_at(const PathPoint &point) const { return point.tangent.value / unit; }

      /// The normal of the planes on which the constant is fixed.
      PathVector along_constant() const { return {Vector(here.u.size(), run.ranks), 1}; }

      double clamped(const double value) const
      {
        return std::clamp(value, std::min(start, other_end), std::max(start, other_end));
      }

      bool has_ended()
      {
        const std::string where = name + " = " + short_text(here.value, 9);

        // A branch may come to an end of the range only in the limit.
        const double beyond = here.value + std::copysign(level * span, here.tangent.value);
        if (clamped(beyond) != beyond)
          console()
            << "the path leaves its range at " << where
            << (clamped(beyond) == start
                  ? ", where it began; start from a value beyond that to follow it further\n"
                  : "\n");
        else if (corrector.move_to(here.value).ends_path(run.summary.measurements))
          console() << "the path ends, as " << settings.continuation.until() << '\n';
        else if (position.step == longest && is_on_plateau(run.summary, level * unit))
          run.warn("the path ends at the limit " + where +
                   ", where the solution grows and the constant no longer does");
        else if (repeats_fold(run.summary, level * unit))
          run.warn("the path ends, as it has come to the same fold again. A step has jumped to a "
                   "part that it had passed; set a shorter Continuation/Maximum step");
        else
          return false;
        return true;
      }

      bool fail(SolveReport report, const Vector &u)
      {
        const Settings &now = corrector.move_to(here.value);
        run.record(now, std::move(report), here.value, u);
        return false;
      }

      /// Solves for the first value with all that the method has, and finds the tangent there.
      bool begin()
      {
        console() << '\n' << name << " = " << short_text(start) << '\n';
        SolveReport report =
          run.solve(corrector.move_to(start), start, here.u, Effort::full, IterationTable());
        print_outcome(report);
        if (!report.converged)
          return fail(std::move(report), here.u);

        PathPoint first = corrector.correct(here, along_constant());
        if (!first.report.converged)
        {
          first.report.reason = "the path has no tangent at its start, as " + first.report.reason;
          return fail(std::move(first.report), here.u);
        }

        // The first steps are short, since the range says little of where the path bends.
        const double size = first.tangent.u.norm() * unit;
        position.scale = size > 0 ? size : 1;
        position.step = longest;
        position.values_done = {start};
        origin = first.u;
        normalize(first.tangent, {along_constant().u, other_end - start});
        first.report = std::move(report);
        console() << "\n solve" << std::setw(17) << name << "  steps\n";
        arrive(std::move(first));
        return true;
      }

      void record(const PathPoint &point, const bool is_fold)
      {
        const std::size_t number = run.summary.solves.size();
        widen_unit(point.value);
        run.describe_problem(settings);
        const Settings &now = corrector.move_to(point.value);

        // The corrector holds a floating field at its anchor.
        Vector u = point.u;
        if (const Floating &floating = run.problem->floating;
            !floating.modes.empty() && !floating.has_rotations())
          floating.keep_means(run.problem->initial_value(), u);
        run.record(now, point.report, point.value, u);
        if (is_fold)
          run.summary.folds->push_back(number);
        if (is_fold || run.is_output_due(number + 1))
          run.write_solution(static_cast<double>(number), u);
        console() << std::setw(6) << number + 1 << std::setw(17) << short_text(point.value, 9)
                  << std::setw(7) << point.report.history.size() << (is_fold ? "  fold" : "")
                  << std::endl;
      }

      void arrive(PathPoint point)
      {
        record(point, false);
        here.u.assign(1, point.u, -1, origin);
        position.scale = std::max(position.scale, here.u.norm());
        here = std::move(point);
        normalize(here.tangent, PathVector(here.tangent));
        position.value = here.value;
        position.slope = here.tangent.value;
        run.reach({&here.u, &here.tangent.u, &origin});
      }

      /// A point that lies further from the guess than `reach` may be on another branch.
      PathPoint find(const PathVector &guess, const PathVector &normal, const double reach)
      {
        PathPoint point = corrector.correct(guess, normal);
        if (point.report.converged && distance(point, guess) > reach)
          point.report.end(Ending::rejected_root, "the solution lies too far from its prediction");
        if (point.report.converged)
          normalize(point.tangent, here.tangent);
        return point;
      }

      /// Where the line from here to a point outside the range leaves it.
      PathPoint find_end(const PathVector &outside, const double reach)
      {
        const double share = (clamped(outside.value) - here.value) / (outside.value - here.value);
        PathVector guess;
        guess.assign(1 - share, here, share, outside);
        guess.value = clamped(outside.value);
        PathPoint end = find(guess, along_constant(), reach);
        if (end.report.converged && slope_at(end) * slope_at(here) <= 0)
          end.report.end(Ending::rejected_root, "the path turns back near the end of its range");
        return end;
      }

      /// The zero of the tangent's slope between here and the next point, by the Illinois method.
      PathPoint find_fold(const PathPoint &next)
      {
        constexpr unsigned most_trials = 20;
        std::array<PathPoint, 2> ends = {here, next};
        std::array<double, 2> slopes = {slope_at(here), slope_at(next)};
        std::optional<PathPoint> furthest;
        for (std::size_t trial = 0, last_side = 2; trial < most_trials; ++trial)
        {
          const double share = slopes[0] / (slopes[0] - slopes[1]);
          PathVector guess;
          guess.assign(1 - share, ends[0], share, ends[1]);
          PathPoint point = find(guess, weighted(here.tangent), distance(here, next));

          // At the fold itself the Jacobian is singular.
          if (!point.report.converged)
            return furthest && std::abs(slope_at(*furthest)) < 1e3 * level ? *furthest : point;
          if (std::abs(slope_at(point)) <= level)
            return point;
          if (!furthest || (point.value - furthest->value) * slope_at(here) > 0)
            furthest = point;

          const std::size_t side = slope_at(point) * slope_at(here) > 0 ? 0 : 1;
          slopes[side] = slope_at(point);
          slopes[1 - side] /= std::exchange(last_side, side) == side ? 2 : 1;
          ends[side] = std::move(point);
        }

        // The path has a corner, as where a bound comes into contact.
        return *furthest;
      }

      /// Nothing if the step is taken, and otherwise why not.
      std::optional<SolveReport> try_step(const double length)
      {
        const bool is_at_corner = length < at_corner * longest;
        const double reach = is_at_corner ? 10 * length : length / 2;
        PathVector guess;
        guess.assign(1, here, length, here.tangent);
        PathPoint next = clamped(guess.value) == guess.value
                           ? find(guess, weighted(here.tangent), reach)
                           : find_end(guess, reach);
        if (!next.report.converged)
          return next.report;

        // The chord shows a jump to a branch that runs alongside.
        PathVector chord;
        chord.assign(1, next, -1, here);
        normalize(chord, here.tangent);
        const double turn =
          std::acos(std::min({1., dot(here.tangent, next.tangent), dot(here.tangent, chord),
                              dot(chord, next.tangent)}));
        if (turn > 3 * usual_turn && !is_at_corner)
        {
          next.report.end(Ending::rejected_root, "the path bends too sharply");
          return next.report;
        }

        std::optional<PathPoint> fold;
        if (slope_at(here) * slope_at(next) < 0 &&
            length * std::max(std::abs(slope_at(here)), std::abs(slope_at(next))) >
              level * (is_at_corner ? length : longest))
        {
          // An iterative solver that fails where the Jacobian is singular may well serve beyond.
          const unsigned stage = run.problem->solvers.first_stage;
          fold = find_fold(next);
          run.problem->solvers.first_stage = stage;
        }
        if (fold && !fold->report.converged)
          return fold->report;
        if (fold && clamped(fold->value) != fold->value)
          next = find_end(*std::exchange(fold, std::nullopt), length);
        else if (fold && clamped(next.value) != next.value)
          next.report.end(Ending::rejected_root, "the path turns back near the end of its range");
        else if (clamped(next.value) != next.value)
          next = find_end(PathVector(next), reach);
        if (!next.report.converged)
          return next.report;

        if (fold)
          record(*fold, true);
        position.step =
          std::min(longest, length * std::clamp(usual_turn / turn, is_at_corner ? 1 : 0.5, 2.));
        arrive(std::move(next));
        return std::nullopt;
      }

      /// Where a bound comes into contact, the path may turn by more than a right angle, and then
      /// meets no plane ahead. It goes on along the tangent beyond the corner, in one sense or the
      /// other.
      bool turn_corner()
      {
        const double length = at_corner * longest;
        PathVector guess;
        guess.assign(1, here, length, here.tangent);
        PathVector direction = corrector.correct(guess, weighted(here.tangent)).tangent;
        if (direction.value == 0)
          return false;
        normalize(direction, here.tangent);

        for (const double sense : {1., -1.})
        {
          direction.assign(sense, direction, 0, direction);
          guess.assign(1, here, length, direction);
          PathPoint next = corrector.correct(guess, weighted(direction));
          if (!next.report.converged || distance(next, guess) > length / 5 ||
              clamped(next.value) != next.value)
            continue;
          normalize(next.tangent, direction);
          if (dot(next.tangent, here.tangent) < -std::cos(usual_turn / 100))
            continue;
          if (slope_at(here) * slope_at(next) < 0)
            run.summary.folds->push_back(run.summary.solves.size() - 1);
          position.step = length;
          arrive(std::move(next));
          return true;
        }
        return false;
      }

      /// Takes one step, as short as it has to be. False if the path fails.
      bool advance()
      {
        if (const unsigned most = settings.continuation.maximum_steps();
            run.summary.solves.size() >= most)
        {
          SolveReport report;
          report.method = run.problem->solvers.text();
          report.end(Ending::maximum_iterations, "the path has not left its range in the " +
                                                   std::to_string(most) +
                                                   " solves of Continuation/Maximum steps");
          return fail(std::move(report), here.u);
        }
        for (double length = std::min(position.step, longest);; length /= 2)
        {
          std::optional<SolveReport> failure = try_step(length);
          if (!failure)
            return true;
          if (length > shortest * longest)
          {
            console() << "the step is halved, as " << failure->reason << std::endl;
            continue;
          }
          if (turn_corner())
            return true;
          failure->reason = "even the shortest step along the path fails, as " + failure->reason;
          return fail(std::move(*failure), here.u);
        }
      }

      const Settings &settings;
      const std::string &name;
      const double start;
      const double other_end;
      const double span;
      const double longest;
      Run run;
      Position &position;
      PathCorrector corrector;

      /// The first solution, and what the constant counts against.
      Vector origin;
      double unit = least_share * span;

      /// The last solution. Its tangent has length 1, and leads on.
      PathPoint here;
    };
  } // namespace

  Summary run_along_path(const Input &input, const Settings &settings, const Communicator &ranks)
  {
    const double start = settings.continuation.values()[0];
    try
    {
      const Settings beside(input, start + PathCorrector::increment(settings, start));
    }
    catch (const InputError &error)
    {
      settings.continuation.constant.reject(
        std::string("arclength needs one that can take any value in its range, but ") +
        error.what());
    }
    return Path(input, settings, ranks).follow();
  }
} // namespace Raspen::internal
