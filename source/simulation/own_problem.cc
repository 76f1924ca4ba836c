#include <raspen/base/internal/signals.h>
#include <raspen/base/internal/stopwatch.h>
#include <raspen/output/internal/directory_lock.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/application.h>
#include <raspen/simulation/internal/diagnosis.h>
#include <raspen/simulation/internal/documentation.h>
#include <raspen/simulation/internal/recorder.h>
#include <raspen/simulation/own_problem.h>
#include <raspen/solvers/internal/free_constants.h>

namespace Raspen
{
  using namespace internal;

  namespace
  {
    struct OwnSettings : SolverInput
    {
      OwnSettings(const Input &input, const OwnProblemFactory &make) : problem(make())
      {
        check_section_names(input, {"Model", "Schwarz", "Solver", "Output"});
        read_constants(input);
        context.scope = constants.scope();
        constants_entry.read(input.block(""), context.scope);
        constants_entry.constants.text = constants.text();
        problem->read(input.block("Model"), context.scope);
        read_solver(input);
        output.read(input.block("Output"), context.scope);
        output.resolve(input);
      }

      std::vector<NamedSection> sections() const
      {
        return {{"", {&constants_entry}},
                {"Model", {problem.get()}},
                {"Schwarz", {&context.schwarz}},
                {"Solver", {&choice, &context.solver}},
                {"Output", {&output}}};
      }

      std::unique_ptr<OwnProblem> problem;
      DirectorySettings output;
    };

    Summary solve_own(const Input &input, const OwnSettings &settings)
    {
      Recorder recorder(input, Communicator::world());
      const DirectoryLock lock(recorder.directory, recorder.ranks);
      Summary &summary = recorder.summary;
      std::unique_ptr<NonlinearSystem> system;
      Vector u;
      std::optional<FreeConstants> constants;
      Escalation solvers;
      {
        const Stopwatch watch(summary.seconds.setup);
        system = settings.problem->make_system();
        u = settings.problem->initial_value(*system);
        if (u.size() != system->make_vector().size())
          throw Error("the problem's initial_value() needs an entry for each unknown");
        solvers = Escalation(settings.method, constants.emplace(*system, u).system(), Start::cold);
      }

      summary.unknowns = u.communicator().count(u.size());
      recorder.describe(solvers, system->decomposition());
      recorder.start(settings.sections(), settings.output.directory);

      SolveReport report =
        recorder.solve(settings, solvers, constants->system(), u,
                       {Purpose::answer, Effort::full, nullptr, IterationTable()});
      constants->restore_means(u);
      const Saving saving;
      print_outcome(report);
      if (!report.converged)
        summary.failure.emplace().advice = advice_on_method(settings, report);
      recorder.record({std::move(report), 0, {}, {}});
      recorder.ranks.agree([&] {
        const Stopwatch watch(summary.seconds.output);
        if (recorder.ranks.is_root())
          settings.problem->write(*system, u, recorder.directory);
      });
      return recorder.finish();
    }
  } // namespace

  int run_own_problem(const int argc, char **argv, const std::filesystem::path &default_file,
                      const OwnProblemFactory &make)
  {
    Application application;
    application.default_file = default_file;
    application.validate = [&](const Input &input) { const OwnSettings settings(input, make); };
    application.check = [&](const Input &input) {
      const OwnSettings settings(input, make);
      const std::unique_ptr<NonlinearSystem> system = settings.problem->make_system();
      const Escalation solvers(settings.method, *system, Start::cold);
    };
    application.jacobian_error = [&](const Input &input) {
      const OwnSettings settings(input, make);
      const std::unique_ptr<NonlinearSystem> system = settings.problem->make_system();
      return jacobian_error(*system, settings.problem->initial_value(*system));
    };
    application.parameters = [&](const Input &input) {
      return parameter_file(OwnSettings(input, make).sections(), Comments::descriptions);
    };
    application.solve = [&](const Input &input) {
      return solve_own(input, OwnSettings(input, make));
    };
    return run_application(argc, argv, application);
  }
} // namespace Raspen
