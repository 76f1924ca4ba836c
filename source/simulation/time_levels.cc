#include <raspen/fem/internal/sampling.h>
#include <raspen/fem/internal/storage_transfer.h>
#include <raspen/simulation/internal/time_levels.h>

#include <algorithm>
#include <array>

namespace Raspen::internal
{
  StepWeights::StepWeights(const double step, const double last_step)
  {
    const double ratio = last_step > 0 ? step / last_step : 0;
    of_new = (1 + 2 * ratio) / (1 + ratio) / step;
    of_last = (1 + ratio) / step;
    of_earlier = -ratio * ratio / (1 + ratio) / step;
  }

  void accumulate_fluxes(std::vector<SolveRecord> &solves, const std::size_t k,
                         const StepWeights &weights)
  {
    Measurements &now = solves[k].measurements;
    now.cumulative_flux = now.boundary_flux;
    for (auto &[label, values] : now.cumulative_flux)
      for (std::size_t field = 0; field < values.size(); ++field)
      {
        const auto before = [&, &name = label](const std::size_t n_steps) {
          if (k >= n_steps)
            for (const auto &flux : solves[k - n_steps].measurements.cumulative_flux)
              if (flux.label == name)
                return flux.value[field];
          return 0.;
        };
        const double gain =
          (values[field] - weights.of_earlier * (before(1) - before(2))) / weights.of_new;
        values[field] = before(1) + (solves[k].converged ? gain : 0);
      }
  }

  TimeLevels::TimeLevels(const TimeSettings &settings, Problem &problem,
                         const std::vector<double> &elapsed, std::vector<Vector> solutions)
    : settings(settings), order(settings.scheme() == TimeScheme::bdf2 ? 2 : 1), problem(problem)
  {
    for (std::size_t k = elapsed.size(); k-- > 0;)
    {
      move_to(elapsed[k]);
      accept(std::move(solutions[k]));
      if (solutions.size() == 2 * elapsed.size())
        levels.front().storage = std::move(solutions[elapsed.size() + k]);
    }
  }

  double TimeLevels::time_at(const double elapsed) const
  {
    return elapsed == *settings.end() - settings.start() ? *settings.end()
                                                         : settings.start() + elapsed;
  }

  void TimeLevels::move_to(const double elapsed)
  {
    goal = elapsed;
    problem.physics.time = time_at(elapsed);
  }

  std::vector<double> TimeLevels::all_elapsed() const
  {
    std::vector<double> all;
    for (const Level &level : levels)
      all.push_back(level.elapsed);
    return all;
  }

  std::vector<const Vector *> TimeLevels::solutions() const
  {
    std::vector<const Vector *> all;
    for (const Level &level : levels)
      all.push_back(&level.u);
    return all;
  }

  std::vector<const Vector *> TimeLevels::storages() const
  {
    std::vector<const Vector *> all;
    for (const Level &level : levels)
      all.push_back(&level.storage);
    return all;
  }

  Vector TimeLevels::begin_step(const double to)
  {
    const double step = to - elapsed();
    const bool has_two_levels = order == 2 && levels.size() > 1;
    of_step = {step, has_two_levels ? elapsed() - levels[1].elapsed : 0};
    const auto [of_new, of_last, of_earlier] = of_step;
    const Level &earlier = levels[has_two_levels ? 1 : 0];
    Vector old_levels;
    old_levels.assign(of_last, levels[0].storage, of_earlier, earlier.storage);
    move_to(to);
    Physics &physics = problem.physics;
    physics.storage_weight = of_new;
    physics.time_step = step;
    problem.system->set_old_levels(std::move(old_levels));

    if (physics.model->stabilization)
    {
      const unsigned n = physics.n_fields();
      std::vector<double> state;
      for (std::size_t k = 0; k < earlier.at_points.size(); ++k)
      {
        state.push_back(of_last * levels[0].at_points[k] + of_earlier * earlier.at_points[k]);
        if (k % n + 1 == n)
          state.push_back(physics.storage_weight);
      }
      physics.old_state.set(problem.mesh->cells, (n + 1) * problem.mesh->element().cell.n_points(),
                            state);
    }

    Vector u = solution();
    problem.system->impose_dirichlet_values(u);
    return u;
  }

  std::vector<double> TimeLevels::stored_at_points(const Vector &u) const
  {
    const std::shared_ptr<const Form> &form = problem.physics.model->storage_values;
    return form ? values_at_points(*problem.system, u, form) : std::vector<double>();
  }

  void TimeLevels::carry_over(const std::function<std::shared_ptr<Mesh>()> &change_mesh)
  {
    for (Level &level : levels)
    {
      move_to(level.elapsed);
      level.storage = spread_storage(*problem.system, level.u, level.storage);
    }

    const std::shared_ptr<Mesh> old = change_mesh();
    const Space old_space(*old);
    const MeshTransfer transfer(old_space, problem.system->space);
    for (auto level = levels.rbegin(); level != levels.rend(); ++level)
    {
      move_to(level->elapsed);
      level->storage = take_over_storage(*problem.system, transfer, level->storage, level->u);
      level->at_points = stored_at_points(level->u);
    }
  }

  void TimeLevels::accept(Vector u)
  {
    Vector storage = problem.system->storage(u);
    std::vector<double> at_points = stored_at_points(u);
    levels.push_front({goal, std::move(u), std::move(storage), std::move(at_points)});
    if (levels.size() > order + 1)
      levels.pop_back();
  }

  std::optional<TimeLevels::LocalError> TimeLevels::local_error(const Vector &u) const
  {
    if (levels.size() < 2)
      return std::nullopt;
    const double t = goal;
    Vector distance = u;
    for (const Level &level : levels)
    {
      double weight = 1;
      for (const Level &other : levels)
        weight *= &other == &level ? 1 : (t - other.elapsed) / (level.elapsed - other.elapsed);
      distance.add(-weight, level.u);
    }

    // The distance and the error are multiples of the same derivative (Milne's device). BDF2's
    // second step has too few levels for its own, and is held to backward Euler's.
    const double step = t - elapsed();
    const double two_steps = t - levels[1].elapsed;
    const bool has_two = levels.size() == 2;
    distance.scale(has_two ? step / two_steps
                           : step * two_steps / ((step + two_steps) * (t - levels[2].elapsed)));
    return LocalError{std::move(distance), has_two ? 2U : 3U};
  }

  void TimeLevels::replace_unstored(const Vector &other, const std::vector<bool> &is_stored)
  {
    Vector &u = levels.front().u;
    for (std::size_t i = 0; i < u.size(); ++i)
      u[i] = is_stored[problem.system->space.unknown(i).field] ? u[i] : other[i];
    move_to(elapsed());
    problem.system->impose_dirichlet_values(u);
  }

  void find_stored_fields(GlobalSystem &system, const Vector &u, std::vector<bool> &is_stored)
  {
    if (std::count(is_stored.begin(), is_stored.end(), false) == 0)
      return;
    // A storage may be flat over a range, as in saturated soil, so the nodes move near and far.
    constexpr std::array<double, 6> changes = {1, -1, 1e-6, -1e-6, 1e6, -1e6};
    const std::size_t n = is_stored.size();
    const Vector stored = system.storage(u);
    for (std::size_t field = 0; field < n; ++field)
      if (!is_stored[field])
      {
        Vector moved = u;
        std::size_t count = 0;
        system.space.layout.for_each(field, u.size(), [&](const std::size_t i) {
          moved[i] += changes[count++ % changes.size()];
        });
        is_stored[field] = !(system.storage(moved) == stored);
      }
  }
} // namespace Raspen::internal
