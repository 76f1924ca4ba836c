#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/newton.h>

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
        map.step(image);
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

    private:
      NonlinearSolver &map;
      Iterate image;
      /// Where the map was last evaluated, and so where its derivative holds.
      std::optional<Vector> last;
    };

    class NewtonOnFixedPoint : public NonlinearSolver
    {
    public:
      NewtonOnFixedPoint(NonlinearSystem &system,
                         const std::shared_ptr<const SolverSettings> &settings,
                         std::unique_ptr<NonlinearSolver> preconditioner)
        : map(std::move(preconditioner)), fixed_point(system, *map),
          twin(fixed_point, system.make_vector()),
          is_watchful(settings->line_search() == LineSearch::automatic),
          newton(fixed_point, settings, is_watchful ? LineSearch::none : settings->line_search(),
                 nullptr)
      {}

      bool begin_step(const Vector &u, const Progress &now) override
      {
        progress = now;
        const bool changed = map->begin_step(u, progress);
        // A line search may have left the sweep at u behind; it serves if the map is the same.
        if (changed || progress.iteration == 0 || !(twin.value() == u))
          twin.edit() = u;
        newton.begin_step(u, progress);
        return changed;
      }

      StepReport step(Iterate &x) override
      {
        const double distance = twin.residual_norm();
        watch_last_step(distance);
        StepReport report = newton.step(twin);
        x.edit() = twin.value();
        last_distance = distance;
        return report;
      }

      const Vector &preconditioned_residual(Iterate & /*x*/) override { return twin.residual(); }

      Work take_work() override { return newton.take_work() += map->take_work(); }

    private:
      /// A good step may raise |F| a hundredfold, so steps are taken whole. They are judged one
      /// sweep later, by u - N(u), which costs nothing unless one has to be shortened.
      void watch_last_step(const double distance) const
      {
        constexpr double largest_growth = 2;
        constexpr unsigned most_attempts = 3;
        if (is_watchful && progress.iteration > 0 && progress.recent_setbacks < most_attempts &&
            distance > largest_growth * last_distance)
          throw Setback("the preconditioned residual grew", false);
      }

      std::unique_ptr<NonlinearSolver> map;
      FixedPointSystem fixed_point;
      /// The iterate, as one of the fixed-point system.
      Iterate twin;
      bool is_watchful;
      Newton newton;
      Progress progress;
      double last_distance = 0;
    };
  } // namespace

  SolverFactory newton_on_fixed_point(std::shared_ptr<const SolverSettings> settings,
                                      SolverFactory preconditioner)
  {
    return [settings = std::move(settings),
            preconditioner = std::move(preconditioner)](NonlinearSystem &system) {
      return std::make_unique<NewtonOnFixedPoint>(system, settings, preconditioner(system));
    };
  }
} // namespace Raspen::internal
