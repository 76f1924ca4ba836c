// The methods that combine the latest iterates of another; section 4.3 of Brune et al.
#include <raspen/solvers/internal/descent.h>
#include <raspen/solvers/internal/line_search.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/mixing.h>

#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    struct WindowOption : Section
    {
      Entry<unsigned> window{*this, "window", "30", Types::integer(1, 1000),
                             "The iterates that anderson and ngmres remember."};
    };

    class Accelerated : public NonlinearSolver
    {
    public:
      /// The base may be null.
      Accelerated(std::unique_ptr<NonlinearSolver> base, const unsigned window)
        : base(std::move(base)), mixing(window)
      {}

      bool begin_step(const Vector &u, const Progress &progress) override
      {
        return base && base->begin_step(u, progress);
      }
      LinearMap approximate_inverse(const LinearOperator &jacobian) override
      {
        return base ? base->approximate_inverse(jacobian) : LinearMap();
      }

      const LinearOperator *last_jacobian() const override
      {
        return base ? base->last_jacobian() : nullptr;
      }

      Work take_work() override { return base ? base->take_work() : Work(); }

      void restart() override
      {
        mixing.clear();
        if (base)
          base->restart();
      }

    protected:
      std::unique_ptr<NonlinearSolver> base;
      Mixing mixing;
    };

    /// On its own it mixes the points x - damping r(x) by the residuals r(x). Under -R it mixes the
    /// other method's iterates by their own residuals.
    class Anderson : public Accelerated
    {
    public:
      Anderson(std::unique_ptr<NonlinearSolver> base, const unsigned window,
               const LineSearch line_search, const double damping)
        : Accelerated(std::move(base), window),
          line_search(line_search == LineSearch::automatic ? LineSearch::none : line_search),
          damping(damping)
      {}

      StepReport step(Iterate &x) override
      {
        Iterate trial = x;
        StepReport of_base;
        Vector next;
        if (base)
        {
          of_base = base->step(trial);
          next = trial.value();
        }
        else
          next.assign(1, x.value(), -damping, x.residual());
        const Vector &r = base ? trial.residual() : x.residual();
        Vector correction = next;
        if (std::isfinite(r.norm()))
        {
          mixing.improve(correction, r);
          mixing.add(next, r);
        }
        correction.assign(1, x.value(), -1, correction);

        StepReport report = search_line(line_search, x, correction, base ? damping : 1);
        return {std::max(report.update, of_base.update), report.length, of_base.remark,
                of_base.falls_short};
      }

    private:
      LineSearch line_search;
      double damping;
    };

    /// Washio and Oosterlee's, with their tests for taking the combination and for starting anew.
    class NonlinearGmres : public Accelerated
    {
    public:
      using Accelerated::Accelerated;

      void restart() override
      {
        Accelerated::restart();
        is_fresh = true;
      }

      StepReport step(Iterate &x) override
      {
        if (std::exchange(is_fresh, false))
        {
          least = x.residual_norm();
          n_flags = 0;
        }
        mixing.add(x.value(), x.residual());
        StepReport report = base->step(x);
        if (!std::isfinite(x.residual_norm()))
          return report;
        least = std::min(least, x.residual_norm());

        Iterate combined(x.system(), x.value());
        mixing.improve(combined.edit(), x.residual());
        Vector change;
        change.assign(1, combined.value(), -1, x.value());
        const double norm = combined.residual_norm();
        const bool is_new =
          0.1 * change.norm() < mixing.distance_to_nearest(combined.value()) || norm < 0.9 * least;
        const bool is_taken = norm < 2 * least && is_new;
        if (is_taken)
        {
          x.take(combined);
          least = std::min(least, norm);
          report.update = std::max(report.update, change.max_norm());
        }

        n_flags = is_taken ? 0 : n_flags + 1;
        if (n_flags == 2)
        {
          mixing.clear();
          n_flags = 0;
        }
        return report;
      }

    private:
      bool is_fresh = true;
      double least = 0;
      unsigned n_flags = 0;
    };

    SolverFactory read_anderson(MethodCall &call)
    {
      call.accelerate =
        [window = call.own<WindowOption>()->window(), search = call.line_search_without_jacobian(),
         damping = call.solver()->damping()](const SolverFactory &base) -> SolverFactory {
        return [=](NonlinearSystem &system) {
          return std::make_unique<Anderson>(base ? base(system) : nullptr, window, search, damping);
        };
      };
      return call.accelerate({});
    }

    SolverFactory read_ngmres(MethodCall &call)
    {
      call.accelerate =
        [window = call.own<WindowOption>()->window()](const SolverFactory &base) -> SolverFactory {
        return [=](NonlinearSystem &system) {
          return std::make_unique<NonlinearGmres>(base(system), window);
        };
      };
      return call.accelerate(
        richardson(call.line_search_without_jacobian(), call.solver()->damping()));
    }

    const bool registered =
      methods().add("anderson",
                    {"Anderson mixing, of richardson or of the method after -R.", read_anderson}) &&
      methods().add(
        "ngmres",
        {"Nonlinear GMRES: such mixing, with tests that reject a poor combination.", read_ngmres});
  } // namespace
} // namespace Raspen::internal
