// The methods that come to a hard problem through easier ones. Each of their steps is a rough solve
// by another method.

#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/solve.h>
#include <raspen/solvers/internal/structure.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    struct InnerOption : Section
    {
      Entry<std::string> solver{*this, "solver", "newton", Types::text("a method"),
                                "What solves each step of pseudo_time and of continuation."};
    };

    struct RestOption : Section
    {
      Entry<Rest> from{*this, "from", "guess",
                       Types::choice<Rest>({{"guess", Rest::guess}, {"boundary", Rest::boundary}}),
                       "Where continuation begins: at Initial value, or with each field at the "
                       "mean of its Dirichlet values."};
    };

    /// Gives a system another right-hand side, a pseudo-time weight and a share of its follower
    /// loads, for as long as it lives.
    class Eased
    {
    public:
      Eased(NonlinearSystem &system, Vector shift, const double weight, const double load)
        : system(system), original(system.right_hand_side()), right_side(std::move(shift)),
          easing(weight != 0 || load != 1 ? system.easing() : nullptr), has_weight(weight != 0),
          weight_before(easing != nullptr ? easing->pseudo_time_weight() : 0)
      {
        if (original != nullptr)
          right_side.add(1, *original);
        system.set_right_hand_side(&right_side);
        if (easing != nullptr && has_weight)
          easing->set_pseudo_time_weight(weight_before + weight);
        else if (easing != nullptr)
          easing->set_load(load);
      }

      Eased(const Eased &) = delete;
      Eased &operator=(const Eased &) = delete;

      ~Eased()
      {
        system.set_right_hand_side(original);
        if (easing != nullptr && has_weight)
          easing->set_pseudo_time_weight(weight_before);
        else if (easing != nullptr)
          easing->set_load(1);
      }

    private:
      NonlinearSystem &system;
      const Vector *original;
      Vector right_side;
      Easing *easing;
      bool has_weight;
      double weight_before;
    };

    class Stepper : public NonlinearSolver
    {
    public:
      Stepper(NonlinearSystem &system, const Method &inner, const double tolerance,
              const unsigned most_iterations)
        : system(system), solver(inner.make(system)), rule(*inner.settings, Purpose::part)
      {
        rule.criterion = Criterion::residual;
        rule.minimum_iterations = 1;
        if (!inner.settings->tolerance.is_given())
          rule.tolerance = tolerance;
        if (inner.settings->maximum_iterations.is_given())
          return;
        rule.maximum_iterations = most_iterations;
        rule.patience = 4;
      }

      LinearMap approximate_inverse(const LinearOperator &jacobian) override
      {
        return solver->approximate_inverse(jacobian);
      }

      Work take_work() override { return std::exchange(work, {}) += solver->take_work(); }

    protected:
      /// Solves F(u) + weight S(u) = b + shift, from u.
      SolveReport solve_eased(Vector shift, const double weight, Vector &u, const double load = 1)
      {
        const Eased eased(system, std::move(shift), weight, load);
        Iterate y(system, std::move(u));
        SolveReport report = solve(*solver, y, rule);
        work += report.work;
        u = std::move(y.edit());
        return report;
      }

      static double distance(const Vector &a, const Vector &b)
      {
        Vector change;
        change.assign(1, a, -1, b);
        return change.max_norm();
      }

      NonlinearSystem &system;

    private:
      std::unique_ptr<NonlinearSolver> solver;
      StoppingRule rule;
      Work work;
    };

    /// Backward Euler towards the steady state. The steps grow while they are easy.
    class PseudoTime : public Stepper
    {
    public:
      PseudoTime(NonlinearSystem &system, const Method &inner) : Stepper(system, inner, 1e-2, 8)
      {
        if (system.easing() == nullptr)
          reject_system(system, "pseudo_time needs equations with a storage term",
                        "which only a whole mesh gives; use continuation");
      }

      void restart() override { rate = least_rate = 0; }

      StepReport step(Iterate &x) override
      {
        constexpr unsigned most_tries = 30;
        Easing &easing = *system.easing();
        if (rate == 0)
          rate = 1e-3 * easing.fastest_rate(x.value());
        const Vector stored = easing.stored(x.value());

        std::string reason;
        for (unsigned tries = 0; tries < most_tries; ++tries, rate *= 8)
        {
          if (least_rate > 0 && rate > 1e7 * least_rate &&
              rate > easing.fastest_rate(x.value()) / 10)
            throw NumericalFailure(
              "the pseudo-time steps keep shrinking, as when the solution blows up");
          Vector shift = stored;
          shift.scale(rate);
          Vector u = x.value();
          const SolveReport inner = solve_eased(std::move(shift), rate, u);
          reason = inner.reason;
          if (!inner.converged)
            continue;

          // A short step moves little however far the solution is.
          StepReport report{distance(u, x.value()), 1, "dt = " + short_text(1 / rate, 2)};
          const double before = x.residual_norm();
          x.edit() = std::move(u);
          report.falls_short = !(x.residual_norm() < before / 2);
          least_rate = least_rate > 0 ? std::min(least_rate, rate) : rate;
          // At round-off, the count tells of noise and not of the step.
          const std::size_t n = inner.ending == Ending::round_off ? 1 : inner.history.size();
          rate *= tries > 0 ? 1 : n == 1 ? 0.1 : n == 2 ? 0.25 : n <= 4 ? 0.5 : 1;
          return report;
        }
        throw NumericalFailure("even the shortest pseudo-time step fails, as " + reason);
      }

    private:
      /// 1/dt: of the next step, and of the longest so far.
      double rate = 0;
      double least_rate = 0;
    };

    /// Solves F(u) - b = (1 - s) (F(u0) - b) for a load s that rises from 0 to 1, while the
    /// prescribed values go from those of u0 to their own. From rest, s is the share of all sources
    /// and boundary data.
    class LoadContinuation : public Stepper
    {
    public:
      LoadContinuation(NonlinearSystem &system, const Method &inner, const Rest rest)
        : Stepper(system, inner, 1e-3, 12), rest(rest)
      {}

      void restart() override { path.reset(); }

      StepReport step(Iterate &x) override
      {
        if (!path)
          begin(x.value());
        if (path->load == 1)
          return finish(x);

        for (bool is_retry = false;; is_retry = true)
        {
          const double load = std::min(1., path->load + path->step);
          const double step = load - path->load;
          Vector u;
          u.assign(1, path->u, step, path->slope);
          Vector shift = path->imbalance;
          shift.scale(1 - load);
          for (std::size_t i = 0; load == 1 && i < u.size(); ++i)
            u[i] = path->ramp[i] != 0 ? path->goal[i] : u[i];

          SolveReport inner;
          {
            const MovedBounds moved(system.bounds(), path->start, load);
            inner = solve_eased(std::move(shift), 0, u, load);
          }
          if (inner.converged)
            return accept(x, load, std::move(u), !is_retry && inner.history.size() <= 6);
          path->step = step / (path->load == 0 ? 4 : 2);
          if (path->step < std::max(1e-12, 1e-3 * path->load))
            throw NumericalFailure(
              "the load cannot be raised beyond " + short_text(100 * path->load, 3) + "%" +
              (path->load > 0 ? ", where the solutions may turn back" : ", as " + inner.reason));
        }
      }

    private:
      struct Path
      {
        /// The start with its prescribed values, and how far those lie from the unloaded ones.
        Vector goal;
        Vector ramp;
        Vector imbalance;
        /// The unloaded state.
        Vector start;
        /// The solution for the load, and its derivative by the load.
        Vector u;
        Vector slope;
        double load = 0;
        double step = 1;
      };

      void begin(const Vector &start)
      {
        Path &now = path.emplace(Path());
        now.goal = start;
        const Easing *const easing = system.easing();
        const std::optional<Vector> equilibrium =
          easing != nullptr && rest == Rest::guess ? easing->last_equilibrium() : std::nullopt;
        now.u = equilibrium         ? *equilibrium
                : easing != nullptr ? easing->unloaded(start, rest)
                                    : start;
        const Eased unloaded(system, system.make_vector(), 0, 0);
        // Without the bounds, which have no force yet.
        now.imbalance = start;
        system.evaluate(now.u, now.imbalance);
        if (!std::isfinite(now.imbalance.norm()))
          system.evaluate(now.u = start, now.imbalance);
        now.imbalance.add(-1, *system.right_hand_side());
        now.start = now.u;
        Vector way;
        way.assign(1, start, -1, now.u);
        now.ramp = way;
        if (easing != nullptr)
          easing->keep_prescribed(now.ramp);
        // A solid's start is a prediction already, along its tangent or from a coarser mesh.
        now.slope = equilibrium ? way : now.ramp;
      }

      StepReport accept(Iterate &x, const double load, Vector u, const bool was_easy)
      {
        const double step = load - std::exchange(path->load, load);
        path->slope.assign(1 / step, u, -1 / step, path->u);
        path->step = was_easy ? 2 * step : step;
        path->u = u;

        // The outer iterate always has the true prescribed values.
        for (std::size_t i = 0; i < u.size(); ++i)
          u[i] = path->ramp[i] != 0 ? path->goal[i] : u[i];
        StepReport report{distance(u, x.value()), 1, "load " + short_text(load, 3), true};
        if (Iterate next(system, std::move(u)); std::isfinite(next.residual_norm()))
          x.take(next);
        return report;
      }

      StepReport finish(Iterate &x)
      {
        Vector u = x.value();
        const SolveReport inner = solve_eased(system.make_vector(), 0, u);
        if (!inner.converged)
          throw NumericalFailure(inner.reason);
        StepReport report{distance(u, x.value()), 1, ""};
        x.edit() = std::move(u);
        return report;
      }

      Rest rest;
      std::optional<Path> path;
    };

    SolverFactory read_pseudo_time(MethodCall &call)
    {
      return [inner = call.nested(call.own<InnerOption>()->solver)](NonlinearSystem &system) {
        return std::make_unique<PseudoTime>(system, inner);
      };
    }

    SolverFactory read_continuation(MethodCall &call)
    {
      const Method inner = call.nested(call.own<InnerOption>()->solver);
      return [inner, rest = call.own<RestOption>()->from()](NonlinearSystem &system) {
        return std::make_unique<LoadContinuation>(system, inner, rest);
      };
    }

    const bool registered =
      methods().add("pseudo_time",
                    {"Ever longer time steps towards the steady state.", read_pseudo_time}) &&
      methods().add("continuation",
                    {"Raises the sources and boundary values from zero, in steps that adapt.",
                     read_continuation});
  } // namespace
} // namespace Raspen::internal
