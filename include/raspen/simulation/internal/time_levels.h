#pragma once

#include <raspen/fem/internal/global_system.h>
#include <raspen/simulation/internal/settings.h>

#include <deque>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// The last solutions of a run in time, and the backward differences over them. With S(u) the
  /// vector of what is stored, a step's equation is
  ///
  ///   alpha S(u) + F(u) = b,   where b comes from the old S.
  class TimeLevels
  {
  public:
    /// From at least one solution, the newest first.
    TimeLevels(TimeScheme scheme, GlobalSystem &system, Physics &physics,
               const std::vector<double> &times, std::vector<Vector> solutions);

    std::vector<double> times() const;
    std::vector<const Vector *> solutions() const;

    double time() const { return levels.front().time; }
    const Vector &solution() const { return levels.front().u; }

    /// Makes the system that of a step to this time. Returns the step's first guess.
    Vector begin_step(double to);

    /// Takes the solution of the step that was last begun for the newest level.
    void accept(Vector u);

    /// Forgets all but the newest level, as after a jump in the data.
    void restart() { levels.resize(1); }

    struct LocalError
    {
      double size;
      /// It falls like this power of the step.
      unsigned power;
    };

    /// The local error of that step, in the maximum norm, from the distance between its solution
    /// and the polynomial through the old ones. Nothing for a first step.
    std::optional<LocalError> local_error(const Vector &u) const;

  private:
    struct Level
    {
      double time = 0;
      Vector u;
      Vector storage;
    };

    unsigned order;
    GlobalSystem &system;
    Physics &physics;
    /// The newest first.
    std::deque<Level> levels;
  };
} // namespace Raspen::internal
