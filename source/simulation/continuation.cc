#include <raspen/base/internal/stopwatch.h>
#include <raspen/output/console.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/run.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// Takes a constant through its listed values, and through others between them where a step
    /// fails.
    class Continuation
    {
    public:
      Continuation(const Input &input, const Settings &settings, const Communicator &ranks)
        : input(input), name(settings.continuation.constant()),
          values(settings.continuation.values()), followers(settings.followers()),
          has_condition(!settings.continuation.until().empty()), run(input, settings, name, ranks),
          position(run.position), solution(std::move(run.first_vectors[0]))
      {
        // ParaView sorts by time, so the values can be the times only if they rise.
        if (position.counts_values || std::adjacent_find(values.begin(), values.end(),
                                                         std::greater_equal<>()) == values.end())
          return;
        position.counts_values = true;
        const std::vector<double> &done = position.values_done;
        if (run.solutions)
          run.solutions->retime([&](const double value) {
            return static_cast<double>(std::find(done.begin(), done.end(), value) - done.begin());
          });
      }

      Summary follow()
      {
        while (position.values_done.size() < values.size() && !has_ended() && advance())
        {}

        run.save_checkpoint();
        if (!position.values_done.empty())
        {
          if (!run.summary.converged)
            move_to(Settings(input, position.value));
          run.write_solution(time_of_solution(), solution);
        }
        return run.finish();
      }

    private:
      bool has_ended() const
      {
        return has_condition && !position.values_done.empty() &&
               Settings(input, position.value).ends_path(run.summary.measurements);
      }

      /// Whether the last steps have moved the solution as they do before a fold that is this near:
      /// by the square root of the distance from it.
      bool nears_fold(const double distance) const
      {
        if (moves.size() < 2)
          return false;
        const auto &[first_length, first_change] = moves[moves.size() - 2];
        const auto &[length, change] = moves.back();
        const double middle = std::sqrt(distance + length);
        const double expected =
          (std::sqrt(distance + length + first_length) + middle) / (middle + std::sqrt(distance));
        return change / length > std::max(1.1, std::sqrt(expected)) * first_change / first_length;
      }

      /// Returns whether a vector of unknowns still means the same.
      bool move_to(const Settings &now)
      {
        const Stopwatch watch(run.summary.seconds.setup);
        return run.problem->update(now, followers);
      }

      bool move_to_listed(const Settings &now)
      {
        bool keeps_mesh = false;
        run.set_up([&] { keeps_mesh = run.problem->update(now, followers); });
        return keeps_mesh;
      }

      double time_of_solution() const
      {
        if (!position.counts_values)
          return position.value;
        const std::size_t k = position.values_done.size() - 1;
        const double gone = position.value - values[k];
        return static_cast<double>(k) +
               (gone == 0 || k + 1 == values.size() ? 0 : gone / (values[k + 1] - values[k]));
      }

      SolveReport solve(const Settings &now, const double value, Vector &u, const Effort effort)
      {
        console() << '\n' << name << " = " << short_text(value) << '\n';
        run.problem->system->impose_dirichlet_values(u);
        SolveReport report = run.solve(now, value, u, effort, IterationTable());
        print_outcome(report);
        return report;
      }

      void accept(const Settings &now, SolveReport report, const double value, Vector u)
      {
        run.record(now, std::move(report), value, u);
        if (!position.values_done.empty() && !u.communicator().any(u.size() != solution.size()))
        {
          solution.add(-1, u);
          moves.push_back({std::abs(value - position.value), solution.norm()});
        }
        solution = std::move(u);
        position.value = value;
        if (const std::size_t k = position.values_done.size(); value == values[k])
        {
          position.values_done.push_back(value);
          position.step = 0;
          if (run.is_output_due(k + 1))
            run.write_solution(time_of_solution(), solution);
        }
        run.reach({&solution});
      }

      enum class Outcome
      {
        solved,
        failed,
        /// The constant cannot take the value, as when it is a count, or the mesh changes with it.
        impossible
      };

      /// The problem is at the value already unless it is elsewhere.
      Outcome try_step(const double value, const bool is_elsewhere)
      {
        std::optional<Settings> now;
        try
        {
          if (now.emplace(input, value); is_elsewhere && !move_to(*now))
            return Outcome::impossible;
        }
        catch (const InputError &)
        {
          return Outcome::impossible;
        }

        Vector u = solution;
        SolveReport report = solve(*now, value, u, Effort::quick);
        if (!report.converged)
        {
          console() << "the step is halved, as " << report.reason << std::endl;
          return Outcome::failed;
        }
        accept(*now, std::move(report), value, std::move(u));
        return Outcome::solved;
      }

      /// In steps that are halved after a failure, and doubled after a success.
      bool approach(const double goal)
      {
        const std::size_t n_done = position.values_done.size();
        const double shortest = std::abs(goal - position.values_done.back()) / 1024;
        for (bool has_moved = false; position.values_done.size() == n_done; has_moved = true)
        {
          const double rest = goal - position.value;
          const double step =
            position.step == 0 ? std::abs(rest) : std::min(position.step, std::abs(rest));
          if (step < 0.99 * shortest)
            return false;

          position.step = 2 * step;
          const double value =
            step > 0.999 * std::abs(rest) ? goal : position.value + std::copysign(step, rest);
          const Outcome outcome = try_step(value, has_moved || value != goal);
          if (outcome == Outcome::impossible || (outcome == Outcome::failed && step == 0))
            return false;
          if (outcome == Outcome::failed)
            position.step = step / 2;
        }
        return true;
      }

      /// Solves for the next listed value. False if that fails.
      bool advance()
      {
        const double goal = values[position.values_done.size()];
        const Settings now(input, goal);
        const bool is_first = position.values_done.empty();
        const bool keeps_mesh = !is_first && move_to_listed(now);
        std::string fold;
        if (keeps_mesh)
        {
          if (approach(goal))
            return true;
          if (nears_fold(std::abs(goal - position.values_done.back()) / 128))
            fold = "turn back at a fold near " + name + " = " + short_text(position.value, 4);
          move_to_listed(now);
        }

        // With all that auto has, which may jump to another branch.
        Vector u = is_first || keeps_mesh ? solution : run.initial_value();
        SolveReport report = solve(now, goal, u, Effort::full);
        const std::string remedy = "Continuation/Method = arclength follows them around it";
        if (!report.converged)
        {
          run.record(now, std::move(report), goal, u);
          std::vector<std::string> &advice = run.summary.failure->advice;
          if (!fold.empty())
            advice.insert(advice.begin(), "The solutions " + fold + ". " + remedy + ".");
          return false;
        }
        if (!fold.empty())
          run.warn("the solutions " + fold + ", and that at " + short_text(goal) +
                   " lies on another branch. " + remedy);
        accept(now, std::move(report), goal, std::move(u));
        return true;
      }

      const Input &input;
      const std::string &name;
      const std::vector<double> &values;
      const std::set<std::string> followers;
      const bool has_condition;
      Run run;
      Position &position;
      /// That of `position.value`, or before any the initial value.
      Vector solution;

      /// Of each step: by how much the constant has moved, and the solution.
      struct Move
      {
        double length;
        double change;
      };
      std::vector<Move> moves;
    };
  } // namespace

  Summary run_continuation(const Input &input, const Settings &settings, const Communicator &ranks)
  {
    return Continuation(input, settings, ranks).follow();
  }
} // namespace Raspen::internal
