#include <raspen/solvers/internal/line_search.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    // A Jacobian that is nearly singular at the start, as the p-Laplacian's, makes steps this much
    // too long.
    constexpr double shortest_step = 1e-20;

    /// The points u - t correction.
    class Line
    {
    public:
      Line(Iterate &x, const Vector &correction, const double damping,
           std::function<bool()> vouches = {})
        : x(x), correction(correction), damping(damping), vouches(std::move(vouches)),
          start(x.value()), initial_norm(x.residual_norm())
      {}

      /// Moves there. Returns |r| / |r0|, which is infinite where r cannot be evaluated.
      double move(const double t)
      {
        x.edit().assign(1, start, -t * damping, correction);
        try
        {
          const double ratio = x.residual_norm() / initial_norm;
          return std::isnan(ratio) ? HUGE_VAL : ratio;
        }
        catch (const NumericalFailure &failure)
        {
          last_failure = std::string(" (") + failure.what() + ")";
          return HUGE_VAL;
        }
      }

      /// That ratio, where the iterate is.
      double ratio() { return x.residual_norm() / initial_norm; }

      /// The energy's derivative along the line, where the iterate is.
      double slope() { return -correction.dot(x.residual()); }

      /// The derivative of |r|^2 / (2 |r0|^2) at the start, by a difference.
      double slope_of_norm()
      {
        const Vector first = x.residual();
        const double size = damping * correction.max_norm();
        const double t = 1e-7 * std::max(size, start.max_norm()) / size;
        if (!std::isfinite(move(t)))
          return -promise();
        Vector change;
        change.assign(1, x.residual(), -1, first);
        return first.dot(change) / t / (initial_norm * initial_norm);
      }

      /// The fall of |r| / |r0| for each unit of t that a linear model promises.
      double promise() const { return std::min(damping, 1.); }

      /// Whether the point that was last moved to stands, whatever its residual. That is asked
      /// once.
      bool is_vouched_for(const double t, const double ratio)
      {
        return t == 1 && std::isfinite(ratio) && vouches && std::exchange(vouches, {})();
      }

      [[noreturn]] void give_up()
      {
        x.edit() = start;
        throw NumericalFailure("the line search found no step that lowers the residual" +
                               last_failure);
      }

    private:
      Iterate &x;
      const Vector &correction;
      double damping;
      std::function<bool()> vouches;
      Vector start;
      double initial_norm;
      std::string last_failure;
    };

    /// Asks for half of the promised fall. Armijo's usual 1e-4 accepts steps that hop across the
    /// solution of a problem like Forchheimer's for ever.
    double halve(Line &line)
    {
      double best_ratio = 1 - 1e-4;
      double best = 0;
      for (double t = 1; t > shortest_step;)
      {
        const double ratio = line.move(t);
        if ((ratio <= 1 - t * line.promise() / 2 && ratio < 1 - 1e-10) ||
            line.is_vouched_for(t, ratio))
          return t;
        if (ratio < best_ratio)
        {
          best_ratio = ratio;
          best = t;
        }
        // An inexact step may never keep its promise. Stop where shorter ones cannot win any more.
        if (1 - t * line.promise() > best_ratio && (best > 0 || std::abs(ratio - 1) < 1e-8))
          break;
        t /= ratio > 100 ? 8 : 2;
      }
      if (best == 0)
        line.give_up();
      line.move(best);
      return best;
    }

    /// Brackets the energy's minimum until its slope is a quarter of the first. Gives up on a line
    /// along which the energy is not convex.
    std::optional<double> minimise_energy(Line &line)
    {
      constexpr double longest_step = 4;
      constexpr unsigned most_trials = 40;
      struct Sample
      {
        double t;
        double slope;
      };

      const double initial_slope = line.slope();
      if (!(initial_slope < 0))
        return std::nullopt;
      Sample low{0, initial_slope};
      std::optional<Sample> high;
      double t = 1;
      // The energy shows the way back even from a step that is far longer than shortest_step allows
      // for.
      for (unsigned trial = 0; trial < most_trials && t > 1e-100; trial += low.t > 0 ? 1 : 0)
      {
        const double slope = std::isfinite(line.move(t)) ? line.slope() : HUGE_VAL;
        if (std::abs(slope) <= -initial_slope / 4 || line.is_vouched_for(t, slope))
          return t;
        if (slope < initial_slope)
          return std::nullopt;
        if (slope < 0 && t == longest_step)
          return t;

        if (slope < 0)
          low = {t, slope};
        else
          high = {t, slope};
        if (high)
          t =
            low.t + (high->t - low.t) * std::clamp(low.slope / (low.slope - high->slope), 0.2, 0.8);
        else
          t = std::min(longest_step, t * std::max(1.5, initial_slope / (initial_slope - slope)));
      }
      return std::nullopt;
    }

    /// Armijo's rule on f = |r|^2 / 2, with a quadratic and then cubic models of f.
    double armijo(Line &line)
    {
      const double slope = -line.promise();
      double last_t = 0;
      double last_excess = HUGE_VAL;
      for (double t = 1; t > shortest_step;)
      {
        const double ratio = line.move(t);
        const double fall = (ratio * ratio - 1) / 2;
        if (fall <= 1e-4 * t * slope || line.is_vouched_for(t, ratio))
          return t;

        const double excess = (fall - t * slope) / (t * t);
        double next = -slope / (2 * excess);
        if (std::isfinite(last_excess) && std::isfinite(excess))
        {
          const double cubic = (excess - last_excess) / (t - last_t);
          const double quadratic = excess - cubic * t;
          next = -slope / (quadratic + std::sqrt(quadratic * quadratic - 3 * cubic * slope));
        }
        last_t = t;
        last_excess = excess;
        t = std::isfinite(excess) && std::isfinite(next) ? std::clamp(next, t / 10, t / 2) : t / 2;
      }
      line.give_up();
    }
    /// Halves a length until the residual is finite there, where the iterate then is.
    double first_finite(Line &line, double t)
    {
      for (; !std::isfinite(line.move(t)); t /= 2)
        if (t < shortest_step)
          line.give_up();
      return t;
    }

    /// Algorithm 1 of Brune et al.: one secant step on the slope, whose derivative is taken to be
    /// positive.
    double seek_critical_point(Line &line)
    {
      const double initial_slope = line.slope();
      const double t = first_finite(line, 1);
      const double slope = line.slope();
      const double change = t * slope / std::abs(slope - initial_slope);
      const double next = t - change > 0 ? t - change : t + change;
      return std::isfinite(next) && next != t ? first_finite(line, next) : t;
    }

    /// Their Algorithm 2: the vertex of the parabola through three values of |r|^2, with absolute
    /// curvature.
    double seek_least_norm(Line &line)
    {
      const double t = first_finite(line, 1);
      const double end = std::pow(line.ratio(), 2);
      const double middle = std::pow(line.move(t / 2), 2);
      const double next = t - t * (3 * end - 4 * middle + 1) / std::abs(4 * (end - 2 * middle + 1));
      return first_finite(line, !std::isfinite(next) ? t : next > 0 ? next : t / 2);
    }

    /// Munteanu and Pavarino's rule. What the one interpolation gives is not tested again: further
    /// backtracking stalls their iteration.
    double interpolate_once(Line &line)
    {
      const double slope = line.slope_of_norm();
      const double ratio = line.move(1);
      const double fall = (ratio * ratio - 1) / 2;
      if (fall <= 1e-4 * slope)
        return 1;
      const double t = std::clamp(-slope / (2 * (fall - slope)), 0.1, 1.);
      line.move(t);
      return t;
    }
  } // namespace

  StepReport search_line(const LineSearch kind, Iterate &x, const Vector &correction,
                         const double damping, const std::function<bool()> &vouches)
  {
    StepReport report{correction.max_norm(), damping, ""};
    if (!std::isfinite(report.update))
      throw NumericalFailure("the step is not finite (NaN or infinity)");

    // Along a step near round-off, a search would see only noise. But three of them serve
    // iterations whose whole steps diverge.
    const bool searches_always =
      kind == LineSearch::quadratic || kind == LineSearch::cp || kind == LineSearch::l2;
    if (kind == LineSearch::none ||
        report.update <= (searches_always ? 0 : 1e-12 * x.value().max_norm()))
    {
      x.edit().add(-damping, correction);
      return report;
    }

    Line line(x, correction, damping, vouches);
    std::optional<double> t;
    if (kind == LineSearch::bt)
      t = armijo(line);
    else if (kind == LineSearch::cp)
      t = seek_critical_point(line);
    else if (kind == LineSearch::l2)
      t = seek_least_norm(line);
    else if (kind == LineSearch::quadratic)
      t = interpolate_once(line);
    else if (x.system().has_energy() && damping == 1)
      t = minimise_energy(line);
    report.length *= t ? *t : halve(line);
    return report;
  }

  StepReport ErrorDamping::search(Iterate &x, const Vector &correction, const double damping,
                                  const LinearMap &inverse, const Vector *const sizes)
  {
    const auto norm_of = [&](Vector v) {
      if (sizes != nullptr)
        std::transform(v.begin(), v.end(), sizes->begin(), v.begin(), std::divides<>());
      return v.norm();
    };
    const double norm = norm_of(correction);
    if (!(norm > 1e-12 * norm_of(x.value())) || !std::isfinite(norm))
      return search_line(LineSearch::none, x, correction, damping);

    Vector gap;
    double t = 1;
    if (last_length > 0)
    {
      gap.assign(1, simplified, -1, correction);
      t = std::min(1., last_length * last_norm * norm_of(simplified) / (norm_of(gap) * norm));
    }
    restart();
    for (Line line(x, correction, damping);;)
    {
      if (!(t > shortest_step))
        line.give_up();
      t = first_finite(line, t);
      try
      {
        simplified.resize_like(correction);
        inverse(Vector(x.residual()), simplified);
      }
      catch (const NumericalFailure &)
      {
        t /= 2;
        continue;
      }
      if (norm_of(simplified) < norm)
        break;
      gap.assign(1, simplified, t * damping - 1, correction);
      t = std::clamp(norm * t * t * damping / (2 * norm_of(gap)), t / 100, t / 2);
    }
    last_length = t;
    last_norm = norm;
    return {correction.max_norm(), t * damping, ""};
  }
} // namespace Raspen::internal
