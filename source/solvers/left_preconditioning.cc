#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/line_search.h>
#include <raspen/solvers/internal/newton.h>

#include <cmath>

namespace Raspen::internal
{
  void FixedPointSystem::Shifted::apply(const Vector &v, Vector &result) const
  {
    derivative->apply(v, result);
    result.assign(1 / (1 + shift), result, shift / (1 + shift), v);
  }

  void FixedPointSystem::evaluate_map(const Vector &u, Vector &f) const
  {
    last.reset();
    image.edit() = u;
    // With a memory, the step would be no function of u.
    map.restart();
    last_step = map.step(image);
    f.assign(1, u, -1, image.value());
    last = u;
  }

  void FixedPointSystem::evaluate(const Vector &u, Vector &f)
  {
    evaluate_map(u, f);
    remark = last_step.remark;
    falls_short = last_step.falls_short;
  }

  const LinearOperator &FixedPointSystem::linearize(const Vector &u)
  {
    if (!last || !(*last == u))
      evaluate(u, at_base);
    if (map.derivative_kind() != Derivative::none)
    {
      shifted.derivative = map.derivative();
      return shifted.shift > 0 ? shifted : *shifted.derivative;
    }
    base = u;
    at_base.assign(1, u, -1, image.value());
    return *this;
  }

  void FixedPointSystem::apply(const Vector &v, Vector &result) const
  {
    const double size = v.norm();
    if (size == 0)
      return result.fill(0);
    const double step = 1e-7 * std::max(base.norm(), at_base.norm()) / size;
    Vector moved;
    moved.assign(1, base, step, v);
    evaluate_map(moved, result);
    result.assign(1 / step, result, -1 / step, at_base);
  }

  void FixedPointSystem::term_sizes(const Vector &u, Vector &sizes)
  {
    for (std::size_t i = 0; i < u.size(); ++i)
      sizes[i] = std::abs(u[i]);
  }

  bool FixedPointSystem::watch_whole_steps()
  {
    // The steps of an inexact Jacobian are not to be trusted whole.
    is_watched = map.derivative_kind() == Derivative::exact;
    return is_watched;
  }

  Vector FixedPointSystem::response_to(const Vector &u, const Vector &load)
  {
    // The derivative of a Schwarz step is linear Schwarz, applied to the Jacobian.
    const LinearOperator *const known = map.last_jacobian();
    Vector result = load;
    map.approximate_inverse(known != nullptr ? *known : image.system().linearize(u))(load, result);
    return result;
  }

  void reject_system(NonlinearSystem &system, const std::string &need, const std::string &otherwise)
  {
    throw InputError(
      need + ", " +
      (system.fixed_point() != nullptr
         ? "but on the left of -L there is only u - N(u); write it on the right, or use -R"
         : otherwise));
  }

  namespace
  {
    /// Searches from y towards the target, and returns the share of the way that it went.
    double move_towards(Iterate &y, const Vector &target)
    {
      Vector away;
      away.assign(1, y.value(), -1, target);
      try
      {
        return search_line(LineSearch::automatic, y, away, 1).length;
      }
      catch (const NumericalFailure &)
      {
        // No point on the way is better than y.
        return 0;
      }
    }

    class LeftPreconditioned : public NonlinearSolver
    {
    public:
      LeftPreconditioned(NonlinearSystem &system, const SolverFactory &make_outer,
                         const SolverFactory &make_preconditioner)
        : map(make_preconditioner(system)), fixed_point(system, *map),
          twin(fixed_point, system.make_vector()), outer(make_outer(fixed_point))
      {}

      bool begin_step(const Vector &u, const Progress &now) override
      {
        progress = now;
        if (progress.iteration == 0)
        {
          n_failed_steps = 0;
          fixed_point.shifted.shift = 0;
        }
        const bool changed = map->begin_step(u, progress);
        // A line search may have left the sweep at u behind; it serves if the map is the same.
        if (changed || progress.iteration == 0 || !(twin.value() == u))
          twin.edit() = u;
        outer->begin_step(u, progress);
        return changed;
      }

      void restart() override { outer->restart(); }

      StepReport step(Iterate &x) override
      {
        if (!(twin.value() == x.value()))
          twin.edit() = x.value();
        const double distance = twin.residual_norm();
        const bool is_guarded =
          fixed_point.is_watched && progress.safeguards->are_on && progress.border == nullptr;
        if (is_guarded)
          watch_last_step(distance);

        const std::string remark = fixed_point.remark;
        const bool falls_short = fixed_point.falls_short;
        Iterate next = x;
        const std::optional<StepReport> guarded = is_guarded ? guarded_step(next) : std::nullopt;
        if (is_guarded && !guarded)
        {
          twin.edit() = x.value();
          return step(x);
        }
        StepReport report = guarded ? *guarded : outer->step(twin);
        append_remark(report.remark, remark);
        report.falls_short |= falls_short;
        if (!guarded)
          next.edit() = twin.value();

        // Along a mode that the map hardly moves, a good step is far longer than u - N(u).
        Vector change;
        change.assign(1, next.value(), -1, x.value());
        last_distance = std::max(distance, change.norm() / Safeguards::usual_amplification);
        x.take(next);
        return report;
      }

      const Vector &preconditioned_residual(Iterate & /*x*/) override { return twin.residual(); }

      LinearMap approximate_inverse(const LinearOperator &jacobian) override
      {
        return map->approximate_inverse(jacobian);
      }

      const LinearOperator *last_jacobian() const override { return map->last_jacobian(); }

      Work take_work() override { return outer->take_work() += map->take_work(); }

    private:
      /// A good step may raise |F| a hundredfold, so steps are taken whole. They are judged one
      /// sweep later, by u - N(u), which costs nothing unless one has to be shortened.
      void watch_last_step(const double distance) const
      {
        if (progress.iteration == 0 || !progress.safeguards->can_shorten() ||
            !(distance > Safeguards::largest_growth * last_distance))
          return;
        const std::string cause = "the preconditioned residual grew";

        map->take_more_care(cause);
        throw Setback(cause, false);
      }

      /// A step to a point between N(u) and Newton's iterate. Nothing if it is to be taken again
      /// with a safer map.
      std::optional<StepReport> guarded_step(Iterate &x)
      {
        Safeguards &safeguards = *progress.safeguards;
        const auto image = std::make_shared<Vector>();
        image->assign(1, x.value(), -1, twin.residual());
        StepReport report;
        try
        {
          report = outer->step(twin);
          n_failed_steps = 0;
        }
        catch (const NumericalFailure &failure)
        {
          if (map->take_more_care(failure.what()))
            return std::nullopt;
          if (n_failed_steps++ == Safeguards::most_lame_steps)
            throw;
          safeguards.permit(Safeguard::part_left_out, failure.what());
          x.edit() = *image;
          return StepReport{twin.residual().max_norm(), 1, "", true};
        }
        report.retreat = image;
        double &shift = fixed_point.shifted.shift;
        constexpr double least_shift = 0.01;
        const double last_shift = std::exchange(shift, shift > least_shift ? shift / 4 : 0);
        report.falls_short |= last_shift > 0;

        const double before = x.residual_norm();
        x.edit() = twin.value();
        if (x.residual_norm() <= before)
          return report;
        Iterate y(x.system(), *image);
        if (!std::isfinite(y.residual_norm()) ||
            x.residual_norm() <= Safeguards::largest_excess * y.residual_norm())
          return report;

        const std::string cause = "the Schwarz iterate is far better";
        if (map->take_more_care(cause))
          return std::nullopt;
        safeguards.permit(Safeguard::shorter_step, cause);
        report.length *= move_towards(y, x.value());
        // Near a fold of the sweep Newton's direction is of no use, and sweeps alone would crawl.
        if (report.length < Safeguards::futile_length &&
            safeguards.permit(Safeguard::shifted_jacobian, "the search has gained nothing"))
          shift = std::clamp(4 * last_shift, least_shift, 1.);
        x.take(y);
        return report;
      }

      std::unique_ptr<NonlinearSolver> map;
      FixedPointSystem fixed_point;
      /// The iterate, as one of the fixed-point system.
      Iterate twin;
      std::unique_ptr<NonlinearSolver> outer;
      Progress progress;
      double last_distance = 0;
      unsigned n_failed_steps = 0;
    };
  } // namespace

  SolverFactory left_preconditioned(const SolverFactory &outer, const SolverFactory &preconditioner)
  {
    return [=](NonlinearSystem &system) {
      return std::make_unique<LeftPreconditioned>(system, outer, preconditioner);
    };
  }
} // namespace Raspen::internal
