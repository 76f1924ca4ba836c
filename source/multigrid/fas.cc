// The full approximation scheme, Algorithm 14 of Brune et al.
#include <raspen/multigrid/internal/cycle.h>
#include <raspen/solvers/internal/line_search.h>
#include <raspen/solvers/internal/method.h>

#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    struct FasOptions : CycleOptions
    {
      Entry<std::string> smoother{
        *this, "smoother", "gsn(steps=2)", Types::text("a method"),
        "One step of this comes before and after each coarse correction of fas."};
      Entry<std::string> coarse{*this, "coarse", "newton(tolerance=1e-3, maximum_iterations=20)",
                                Types::text("a method"),
                                "One step of this solves on the coarsest level of fas."};
    };

    struct FasSettings
    {
      std::shared_ptr<const FasOptions> options;
      Method smoother;
      Method coarse;
      /// These two are for the coarse corrections.
      LineSearch line_search;
      double damping;
    };

    /// One level, which holds those below it.
    class Fas : public NonlinearSolver
    {
    public:
      Fas(NonlinearSystem &system, const FasSettings &settings, const unsigned depth)
        : settings(settings), transfer(level_below(system, *settings.options, depth, "fas"))
      {
        // The subdomains of a smoother, or of the coarsest solver, may not fit on a coarser mesh.
        if (depth > 0 && transfer != nullptr &&
            !(settings.smoother.fits(system) && settings.coarse.fits(transfer->system())))
          transfer = nullptr;
        solver = as_part(transfer != nullptr ? settings.smoother : settings.coarse)(system);
        if (transfer != nullptr)
          below = std::make_unique<Fas>(transfer->system(), settings, depth + 1);

        if (this->settings.line_search == LineSearch::automatic && !system.has_energy())
          this->settings.line_search = LineSearch::none;
      }

      bool begin_step(const Vector & /*u*/, const Progress &outer) override
      {
        for (Fas *level = this; level != nullptr; level = level->below.get())
          level->progress.safeguards = outer.safeguards;
        return false;
      }

      StepReport step(Iterate &x) override
      {
        Iterate y = x;
        StepReport report;
        run(settings.options->cycle(), y, report);
        Vector change;
        change.assign(1, y.value(), -1, x.value());
        report.update = change.max_norm();
        if (!std::isfinite(report.update) || (report.update == 0 && report.falls_short))
          throw NumericalFailure(report.remark.empty() ? "the cycle is not finite (NaN or infinity)"
                                                       : report.remark);
        x.take(y);
        report.remark.clear();
        return report;
      }

      Work take_work() override
      {
        return solver->take_work() += below ? below->take_work() : Work();
      }

    private:
      void run(const Cycle cycle, Iterate &x, StepReport &report)
      {
        if (!below)
          return smooth(x, report);
        if (cycle == Cycle::full)
          correct(cycle, x, report);
        smooth(x, report);
        correct(cycle == Cycle::full ? Cycle::v : cycle, x, report);
        smooth(x, report);
      }

      void smooth(Iterate &x, StepReport &report)
      {
        attempt(below ? "a smoother" : "the coarsest solve", report, [&] {
          solver->restart();
          solver->begin_step(x.value(), progress);
          solver->step(x);
        });
      }

      void correct(const Cycle cycle, Iterate &x, StepReport &report)
      {
        NonlinearSystem &coarse = transfer->system();
        transfer->restrict_bounds();
        transfer->restrict_state(x.value(), start);
        transfer->restrict_residual(x.residual(), restricted);
        right_side.resize_like(start);
        coarse.evaluate(start, right_side);
        right_side.add(-1, restricted);

        Iterate y(coarse, start);
        {
          const std::unique_ptr<NonlinearSystem, void (*)(NonlinearSystem *)> restore(
            &coarse, [](NonlinearSystem *level) { level->set_right_hand_side(nullptr); });
          coarse.set_right_hand_side(&right_side);
          below->run(cycle, y, report);
          if (cycle == Cycle::w && below->below)
            below->run(cycle, y, report);
        }

        start.add(-1, y.value());
        transfer->prolong_correction(start, correction);
        attempt("a coarse correction", report,
                [&] { search_line(settings.line_search, x, correction, settings.damping); });
      }

      /// The rest of the cycle may well make up for one part that fails.
      template <typename Part>
      void attempt(const char *what, StepReport &report, const Part &part) const
      {
        try
        {
          part();
        }
        catch (const NumericalFailure &failure)
        {
          if (!progress.safeguards->are_on)
            throw;
          if (!std::exchange(report.falls_short, true))
          {
            report.remark = std::string(what) + " failed: " + failure.what();
            progress.safeguards->permit(Safeguard::part_left_out, report.remark);
          }
        }
      }

      FasSettings settings;
      CoarserLevel *transfer;

      /// Each smoothing is the first step of a solve of its own.
      Progress progress;
      /// The smoother or, with no level below, the coarse solver.
      std::unique_ptr<NonlinearSolver> solver;
      std::unique_ptr<Fas> below;
      Vector start;
      Vector restricted;
      Vector right_side;
      Vector correction;
    };

    SolverFactory read_fas(MethodCall &call)
    {
      const auto options = call.own<FasOptions>();
      const FasSettings settings{options, call.nested(options->smoother),
                                 call.nested(options->coarse), call.line_search_without_jacobian(),
                                 call.solver()->damping()};
      return
        [settings](NonlinearSystem &system) { return std::make_unique<Fas>(system, settings, 0); };
    }

    const bool registered = methods().add(
      "fas",
      {"Nonlinear multigrid. Damping and Line search act on its coarse corrections.", read_fas});
  } // namespace
} // namespace Raspen::internal
