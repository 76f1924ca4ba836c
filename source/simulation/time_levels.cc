#include <raspen/simulation/internal/time_levels.h>

namespace Raspen::internal
{
  TimeLevels::TimeLevels(const TimeScheme scheme, GlobalSystem &system, Physics &physics,
                         const std::vector<double> &times, std::vector<Vector> solutions)
    : order(scheme == TimeScheme::bdf2 ? 2 : 1), system(system), physics(physics)
  {
    for (std::size_t k = times.size(); k-- > 0;)
    {
      physics.time = times[k];
      accept(std::move(solutions[k]));
    }
  }

  std::vector<double> TimeLevels::times() const
  {
    std::vector<double> all;
    for (const Level &level : levels)
      all.push_back(level.time);
    return all;
  }

  std::vector<const Vector *> TimeLevels::solutions() const
  {
    std::vector<const Vector *> all;
    for (const Level &level : levels)
      all.push_back(&level.u);
    return all;
  }

  Vector TimeLevels::begin_step(const double to)
  {
    // BDF2 with steps of any length. A ratio of 0 makes it backward Euler.
    const double step = to - time();
    const bool has_two_levels = order == 2 && levels.size() > 1;
    const double ratio = has_two_levels ? step / (time() - levels[1].time) : 0;
    Vector old_levels;
    old_levels.assign((1 + ratio) / step, levels[0].storage, -ratio * ratio / (1 + ratio) / step,
                      levels[has_two_levels ? 1 : 0].storage);
    physics.time = to;
    physics.storage_weight = (1 + 2 * ratio) / (1 + ratio) / step;
    system.set_old_levels(std::move(old_levels));

    Vector u = solution();
    system.impose_dirichlet_values(u);
    return u;
  }

  void TimeLevels::accept(Vector u)
  {
    Vector storage = system.storage(u);
    levels.push_front({physics.time, std::move(u), std::move(storage)});
    if (levels.size() > order + 1)
      levels.pop_back();
  }

  std::optional<TimeLevels::LocalError> TimeLevels::local_error(const Vector &u) const
  {
    if (levels.size() < 2)
      return std::nullopt;
    const double t = physics.time;
    Vector distance = u;
    for (const Level &level : levels)
    {
      double weight = 1;
      for (const Level &other : levels)
        weight *= &other == &level ? 1 : (t - other.time) / (level.time - other.time);
      distance.add(-weight, level.u);
    }

    // The distance and the error are multiples of the same derivative (Milne's device). BDF2's
    // second step has too few levels for its own, and is held to backward Euler's.
    const double step = t - time();
    const double two_steps = t - levels[1].time;
    if (levels.size() == 2)
      return LocalError{distance.max_norm() * step / two_steps, 2};
    return LocalError{
      distance.max_norm() * step * two_steps / ((step + two_steps) * (t - levels[2].time)), 3};
  }
} // namespace Raspen::internal
