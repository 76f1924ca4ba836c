#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/line_search.h>
#include <raspen/solvers/internal/newton.h>

#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// u - N(u) = 0
    class FixedPointSystem : public NonlinearSystem
    {
    public:
      FixedPointSystem(NonlinearSystem &system, NonlinearSolver &map)
        : map(map), image(system, system.make_vector())
      {}

      Vector make_vector() const override { return image.system().make_vector(); }

      void evaluate(const Vector &u, Vector &f) override
      {
        last.reset();
        image.edit() = u;
        remark = map.step(image).remark;
        f.assign(1, u, -1, image.value());
        last = u;
      }

      const LinearOperator &linearize(const Vector &u) override
      {
        if (!last || !(*last == u))
        {
          Vector unused;
          residual(u, unused);
        }
        return *map.derivative();
      }

      /// Of the last evaluation.
      std::string remark;

    private:
      NonlinearSolver &map;
      Iterate image;
      /// Where the map was last evaluated, and so where its derivative holds.
      std::optional<Vector> last;
    };

    /// Steps against the residual.
    class Richardson : public NonlinearSolver
    {
    public:
      explicit Richardson(const LineSearch line_search) : line_search(line_search) {}

      bool begin_step(const Vector & /*u*/, const Progress & /*progress*/) override
      {
        return false;
      }
      StepReport step(Iterate &x) override
      {
        return search_line(line_search, x, Vector(x.residual()), 1);
      }
      Work take_work() override { return {}; }

    private:
      LineSearch line_search;
    };

    class LeftPreconditioned : public NonlinearSolver
    {
    public:
      LeftPreconditioned(NonlinearSystem &system, const SolverFactory &make_outer,
                         const SolverFactory &make_preconditioner, const bool is_watchful)
        : map(make_preconditioner(system)), fixed_point(system, *map),
          twin(fixed_point, system.make_vector()), outer(make_outer(fixed_point)),
          is_watchful(is_watchful)
      {}

      bool begin_step(const Vector &u, const Progress &now) override
      {
        progress = now;
        const bool changed = map->begin_step(u, progress);
        // A line search may have left the sweep at u behind; it serves if the map is the same.
        if (changed || progress.iteration == 0 || !(twin.value() == u))
          twin.edit() = u;
        outer->begin_step(u, progress);
        return changed;
      }

      StepReport step(Iterate &x) override
      {
        const double distance = twin.residual_norm();
        watch_last_step(distance);
        const std::string remark = fixed_point.remark;
        StepReport report = outer->step(twin);
        report.add_remark(remark);
        x.edit() = twin.value();
        last_distance = distance;
        return report;
      }

      const Vector &preconditioned_residual(Iterate & /*x*/) override { return twin.residual(); }

      Work take_work() override { return outer->take_work() += map->take_work(); }

    private:
      /// A good step may raise |F| a hundredfold, so steps are taken whole. They are judged one
      /// sweep later, by u - N(u), which costs nothing unless one has to be shortened.
      void watch_last_step(const double distance) const
      {
        // Some growth is put up with after a few attempts, as no shorter step may avoid it.
        const double largest_growth = progress.recent_setbacks < 3   ? 2
                                      : progress.recent_setbacks < 9 ? 100
                                                                     : HUGE_VAL;
        if (is_watchful && progress.iteration > 0 && distance > largest_growth * last_distance)
          throw Setback("the preconditioned residual grew", false);
      }

      std::unique_ptr<NonlinearSolver> map;
      FixedPointSystem fixed_point;
      /// The iterate, as one of the fixed-point system.
      Iterate twin;
      std::unique_ptr<NonlinearSolver> outer;
      bool is_watchful;
      Progress progress;
      double last_distance = 0;
    };
  } // namespace

  SolverFactory newton_on_fixed_point(const std::shared_ptr<const SolverSettings> &settings,
                                      const LineSearch line_search,
                                      const SolverFactory &preconditioner)
  {
    const bool is_watchful = line_search == LineSearch::automatic;
    const SolverFactory newton = [=](NonlinearSystem &system) {
      return std::make_unique<Newton>(system, settings,
                                      is_watchful ? LineSearch::none : line_search, nullptr);
    };
    return [=](NonlinearSystem &system) {
      return std::make_unique<LeftPreconditioned>(system, newton, preconditioner, is_watchful);
    };
  }

  SolverFactory search_on_fixed_point(const LineSearch line_search,
                                      const SolverFactory &preconditioner)
  {
    const SolverFactory richardson = [=](NonlinearSystem &) {
      return std::make_unique<Richardson>(line_search);
    };
    return [=](NonlinearSystem &system) {
      return std::make_unique<LeftPreconditioned>(system, richardson, preconditioner, false);
    };
  }
} // namespace Raspen::internal
