#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/resumption.h>
#include <raspen/simulation/internal/run.h>
#include <raspen/simulation/simulation.h>

namespace Raspen
{
  using namespace internal;

  namespace
  {
    /// Calls `work` with the settings of each solve, and adds the continuation's value to its
    /// errors.
    void for_each_solve(const Input &input, const std::function<void(const Settings &)> &work)
    {
      const Settings settings(input);
      if (settings.continuation.values().empty())
        work(settings);
      for (const double value : settings.continuation.values())
        try
        {
          work(Settings(input, value));
        }
        catch (const InputError &error)
        {
          throw InputError(error.what() +
                           ("\nThis is with " + settings.continuation.constant() + " = " +
                            short_text(value) + ", from Continuation/Values."));
        }
    }
  } // namespace

  Simulation::Simulation(Input input, const Communicator &ranks)
    : input(std::move(input)), ranks(ranks)
  {
    for_each_solve(this->input, [](const Settings &) {});
  }

  void Simulation::check() const
  {
    std::optional<Problem> problem;
    for_each_solve(input, [&](const Settings &now) {
      if (problem)
        problem->update(now, now.followers());
      else
      {
        problem.emplace(now, ranks);
        std::vector<std::string> warnings = now.warnings();
        if (now.initial_solution)
        {
          Vector u = problem->initial_value();
          take_initial_solution(now, *problem, u, warnings);
        }
        print_warnings(warnings);
      }
      print_warnings(problem->warnings());
    });
  }

  Summary Simulation::run() const
  {
    const Settings settings(input);
    if (!settings.continuation.values().empty())
      return (settings.continuation.method() == ContinuationMethod::arclength
                ? run_along_path
                : run_continuation)(input, settings, ranks);
    return (settings.time.end() ? run_in_time : run_steady)(input, settings, ranks);
  }

  double Simulation::jacobian_error() const
  {
    const Settings settings(input);
    const std::vector<double> &values = settings.continuation.values();
    Problem problem(values.empty() ? settings : Settings(input, values.back()), ranks);
    problem.physics.storage_weight = settings.time.end() ? 1 / settings.time.step() : 0;
    // Differences would see the kinks of the complementarity conditions.
    const Vector start = problem.initial_value();
    problem.system->limits.reset();
    return Raspen::jacobian_error(*problem.system, start);
  }
} // namespace Raspen
