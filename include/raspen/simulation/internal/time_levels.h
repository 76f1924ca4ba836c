#pragma once

#include <deque>
#include <optional>
#include <vector>

#include <raspen/simulation/internal/problem.h>

namespace Raspen::internal
{
  /// dS/dt is `of_new` S - `of_last` S_1 - `of_earlier` S_2.
  struct StepWeights
  {
    /// BDF2's or, if the last step is 0, backward Euler's.
    StepWeights(double step, double last_step);

    double of_new;
    double of_last;
    double of_earlier;
  };

  /// Gives a solve its cumulative fluxes, by the differences that the step has taken of the
  /// storage.
  void accumulate_fluxes(std::vector<SolveRecord> &solves, std::size_t k,
                         const StepWeights &weights);

  /// The last solutions of a run in time, and the backward differences over them. With S(u) the
  /// vector of what is stored, a step's equation is
  ///
  ///   alpha S(u) + F(u) = b,   where b comes from the old S.
  ///
  /// Its times count from Time/Start, so that a late start costs the steps no digits.
  class TimeLevels
  {
  public:
    /// From at least one solution, the newest first. What each stores may follow them.
    TimeLevels(const TimeSettings &settings, Problem &problem, const std::vector<double> &elapsed,
               std::vector<Vector> solutions);

    /// The same from the newest level alone.
    TimeLevels newest() const { return {settings, problem, {elapsed()}, {solution()}}; }

    std::vector<double> all_elapsed() const;
    std::vector<const Vector *> solutions() const;
    std::vector<const Vector *> storages() const;

    double elapsed() const { return levels.front().elapsed; }
    const Vector &solution() const { return levels.front().u; }

    /// As the user counts it.
    double time_at(double elapsed) const;
    double time() const { return time_at(elapsed()); }

    /// Makes the system that of a step to this time. Returns the step's first guess.
    Vector begin_step(double to);

    /// Takes the solution of the step that was last begun for the newest level.
    void accept(Vector u);

    /// Takes all levels to a new mesh, so that each stores as much as before. `change_mesh` gives
    /// the problem that, and returns the old one.
    void carry_over(const std::function<std::shared_ptr<Mesh>()> &change_mesh);

    /// Those of the step that was last begun.
    const StepWeights &weights() const { return of_step; }

    /// Takes the fields that nothing stores from another vector. There is only one level.
    void replace_unstored(const Vector &other, const std::vector<bool> &is_stored);

    /// Forgets all but the newest level, as after a jump in the data.
    void restart() { levels.resize(1); }

    struct LocalError
    {
      Vector values;
      /// It falls like this power of the step.
      unsigned power;
    };

    /// The local error of that step, from the distance between its solution and the polynomial
    /// through the old ones. Nothing for a first step.
    std::optional<LocalError> local_error(const Vector &u) const;

  private:
    struct Level
    {
      double elapsed = 0;
      Vector u;
      Vector storage;
      /// For a stabilisation: what is stored, by owned cell, point and field.
      std::vector<double> at_points;
    };

    void move_to(double elapsed);
    std::vector<double> stored_at_points(const Vector &u) const;

    const TimeSettings &settings;
    unsigned order;
    Problem &problem;

    /// Where the step that was last begun ends.
    double goal = 0;
    StepWeights of_step{1, 0};

    /// The newest first.
    std::deque<Level> levels;
  };

  /// Marks each field on which something that is stored depends, near u and at the system's time.
  /// All ranks call this.
  void find_stored_fields(GlobalSystem &system, const Vector &u, std::vector<bool> &is_stored);

} // namespace Raspen::internal
