#include <raspen/solvers/internal/composition.h>
#include <raspen/solvers/internal/mixing.h>
#include <raspen/solvers/internal/solve.h>

namespace Raspen::internal
{
  namespace
  {
    /// One step of a composite, which puts the iterate back unless it is concluded.
    class Attempt
    {
    public:
      Attempt(Iterate &x, Safeguards &safeguards) : start(x.value()), x(x), safeguards(safeguards)
      {}

      /// False if the solver failed.
      bool step(NonlinearSolver &solver, Iterate &y)
      {
        try
        {
          const StepReport part = solver.step(y);
          report.falls_short |= part.falls_short;
          append_remark(report.remark, part.remark);
          // A damped part that hardly moves is no sign of convergence.
          report.update = std::max(report.update, part.update);
          has_stepped = true;
          return true;
        }
        catch (const Setback &)
        {
          x.edit() = start;
          throw;
        }
        catch (const NumericalFailure &failure)
        {
          if (!safeguards.permit(Safeguard::part_left_out, failure.what()))
          {
            x.edit() = start;
            throw;
          }
          first_failure = first_failure ? first_failure : std::current_exception();
          report.falls_short = true;
          return false;
        }
      }

      StepReport conclude()
      {
        if (!has_stepped)
          std::rethrow_exception(first_failure);
        start.add(-1, x.value());
        report.update = std::max(report.update, start.max_norm());
        return report;
      }

      Vector start;

    private:
      Iterate &x;
      Safeguards &safeguards;

      StepReport report;
      bool has_stepped = false;
      std::exception_ptr first_failure;
    };

    class Composite : public NonlinearSolver
    {
    public:
      Composite(NonlinearSystem &system, const std::vector<SolverFactory> &factories)
      {
        for (const SolverFactory &make : factories)
          parts.push_back(make(system));
      }

      bool begin_step(const Vector &u, const Progress &progress) override
      {
        safeguards = progress.safeguards;
        bool changed = false;
        for (const auto &part : parts)
          changed |= part->begin_step(u, progress);
        return changed;
      }

      void restart() override
      {
        for (const auto &part : parts)
          part->restart();
      }

      LinearMap approximate_inverse(const LinearOperator &jacobian) override
      {
        for (const auto &part : parts)
          if (LinearMap inverse = part->approximate_inverse(jacobian))
            return inverse;
        return {};
      }

      Work take_work() override
      {
        Work work;
        for (const auto &part : parts)
          work += part->take_work();
        return work;
      }

    protected:
      std::vector<std::unique_ptr<NonlinearSolver>> parts;
      std::shared_ptr<Safeguards> safeguards = std::make_shared<Safeguards>();
    };

    class Product : public Composite
    {
    public:
      using Composite::Composite;

      StepReport step(Iterate &x) override
      {
        Attempt attempt(x, *safeguards);
        for (const auto &part : parts)
          attempt.step(*part, x);
        return attempt.conclude();
      }
    };

    class Sum : public Composite
    {
    public:
      using Composite::Composite;

      StepReport step(Iterate &x) override
      {
        Attempt attempt(x, *safeguards);
        Mixing mixing(parts.size());
        std::optional<Iterate> best;
        x.residual();
        for (const auto &part : parts)
        {
          Iterate y = x;
          if (!attempt.step(*part, y))
            continue;
          if (std::isfinite(y.residual_norm()))
            mixing.add(y.value(), y.residual());
          if (!best || !std::isfinite(best->residual_norm()) ||
              y.residual_norm() < best->residual_norm())
            best.emplace(std::move(y));
        }
        if (!best)
          return attempt.conclude();

        // Weights near zero would stagnate.
        Vector mixed = attempt.start;
        const double weights = mixing.improve(mixed, x.residual());
        Iterate combined(x.system(), std::move(mixed));
        const bool is_good =
          weights >= 0.1 && combined.residual_norm() <= 1.1 * best->residual_norm();
        x.take(is_good ? combined : *best);
        return attempt.conclude();
      }
    };

    class Repetition : public Composite
    {
    public:
      Repetition(NonlinearSystem &system, const SolverFactory &method, const unsigned n)
        : Composite(system, {method}), n(n)
      {}

      StepReport step(Iterate &x) override
      {
        Attempt attempt(x, *safeguards);
        restart();
        for (unsigned k = 0; k < n && attempt.step(*parts[0], x);)
          ++k;
        return attempt.conclude();
      }

    private:
      unsigned n;
    };

    class InnerSolve : public Composite
    {
    public:
      InnerSolve(NonlinearSystem &system, const SolverFactory &method, const StoppingRule &rule)
        : Composite(system, {method}), rule(rule)
      {}

      bool begin_step(const Vector & /*u*/, const Progress & /*progress*/) override
      {
        return false;
      }

      StepReport step(Iterate &x) override
      {
        Iterate y = x;
        const SolveReport report = solve(*parts[0], y, rule);
        work += report.work;
        if (!report.converged && !(report.residual < report.initial_residual))
          throw NumericalFailure(report.reason);
        Vector change;
        change.assign(1, y.value(), -1, x.value());
        x.take(y);
        return {change.max_norm(), 1, "", !report.converged};
      }

      Work take_work() override { return std::exchange(work, {}) += Composite::take_work(); }

    private:
      StoppingRule rule;
      Work work;
    };
  } // namespace

  SolverFactory multiplied(const std::vector<SolverFactory> &parts)
  {
    return [=](NonlinearSystem &system) { return std::make_unique<Product>(system, parts); };
  }

  SolverFactory added(const std::vector<SolverFactory> &parts)
  {
    return [=](NonlinearSystem &system) { return std::make_unique<Sum>(system, parts); };
  }

  SolverFactory repeated(const SolverFactory &method, const unsigned n)
  {
    return [=](NonlinearSystem &system) { return std::make_unique<Repetition>(system, method, n); };
  }

  SolverFactory solving(const SolverFactory &method, const StoppingRule &rule)
  {
    return
      [=](NonlinearSystem &system) { return std::make_unique<InnerSolve>(system, method, rule); };
  }
} // namespace Raspen::internal
