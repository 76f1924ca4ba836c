#include <raspen/algebra/internal/library_locks.h>
#include <raspen/base/internal/heap.h>
#include <raspen/base/internal/installation.h>
#include <raspen/base/internal/signals.h>
#include <raspen/base/internal/threads.h>
#include <raspen/base/runtime.h>
#include <raspen/output/console.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/application.h>
#include <raspen/simulation/internal/documentation.h>
#include <raspen/simulation/internal/sweep.h>
#include <raspen/simulation/program.h>
#include <raspen/simulation/simulation.h>

#include <chrono>
#include <cmath>
#include <iostream>
#include <thread>

namespace Raspen
{
  using namespace internal;

  namespace
  {
    void print(const std::string &text)
    {
      if (Communicator::world().is_root())
        std::cout << text << std::flush;
    }

    Input read_input(const CommandLine &command, const std::filesystem::path &file)
    {
      Input input;
      Communicator::world().agree([&] {
        if (!file.empty())
          input = Input::read(find_example(file));
        for (const std::string &assignment : command.assignments)
          input.set(assignment);
        if (command.output)
          input.set("Output/Directory=" + *command.output, "--output");
      });
      return input;
    }

    void warn_of_serial_blas()
    {
      if (blas_is_serial_openblas() && n_threads() > 1 && Communicator::world().is_root())
        std::cerr
          << "raspen: warning: this OpenBLAS is not safe for threads, so they take turns in "
             "it.\nInstall libopenblas0-pthread to use them fully.\n";
    }

    void solve_or_check(const CommandLine &command, const Input &input,
                        const Application &application)
    {
      print_warnings(input.warnings());
      const ParameterSweep sweep(input, command.sweeps);
      // A slip in the last run's input should not wait for the others to be solved.
      for (std::size_t run = 0; run < sweep.n_runs(); ++run)
        (command.action == Action::check ? application.check
                                         : application.validate)(sweep.input(run));
      if (command.action == Action::check)
      {
        console() << input.file().string() << " is valid" << std::endl;
        return;
      }

      warn_of_serial_blas();
      const SignalWatch watch(Communicator::world());
      if (!command.sweeps.empty())
        return sweep.run(application.solve, command.resumes);
      if (const Summary summary =
            application.solve(command.resumes ? Input(input).resume() : input);
          !summary.converged)
        throw NumericalFailure(failure_text(summary));
    }

    void check_jacobian(const Input &input, const Application &application)
    {
      const double error = application.jacobian_error(input);
      if (!std::isfinite(error))
        throw NumericalFailure(
          "the residual or the Jacobian is not finite at or near the initial value");
      if (error > 1e-5)
        throw NumericalFailure("the Jacobian differs from finite differences by " +
                               short_text(error, 2) +
                               "; it is wrong, or the equations have a kink at the initial value");
      console() << "the Jacobian agrees with finite differences to " << short_text(error, 2)
                << std::endl;
    }

    void obey(const CommandLine &command, const Application &application)
    {
      Runtime::use_threads(command.threads);
      set_quiet(command.quiet);
      Communicator::world().agree(
        [&] { std::for_each(command.plugins.begin(), command.plugins.end(), load_plugin); });
      const std::filesystem::path file =
        command.file.empty() ? application.default_file.string() : command.file;
      switch (command.action)
      {
        case Action::help:
          return print(help(command.help_topic));
        case Action::version:
          return print(versions());
        case Action::print_reference:
          return print(parameter_reference());
        case Action::print_parameters:
          return print(application.parameters(read_input(command, file)));
        case Action::check_jacobian:
        case Action::check:
        case Action::solve:
          if (file.empty())
            throw InputError("no parameter file is given; see --help");
          if (command.action == Action::check_jacobian)
            return check_jacobian(read_input(command, file), application);
          return solve_or_check(command, read_input(command, file), application);
      }
    }

    int report(const Error &error)
    {
      std::cout.flush();
      std::cerr << "raspen: error: " + std::string(error.what()) + "\n";
      return static_cast<int>(error.status());
    }

    /// Errors are as a rule agreed on by all ranks, and one prints. But a rank that runs out of
    /// memory may leave the others waiting for it in a message; it then ends them.
    int conclude(const std::exception_ptr &error, const Communicator &ranks)
    {
      using namespace std::chrono_literals;
      const auto deadline = std::chrono::steady_clock::now() + 20s;
      MPI_Request all_arrived = MPI_REQUEST_NULL;
      MPI_Ibarrier(ranks.mpi(), &all_arrived);
      for (int done = 0; MPI_Test(&all_arrived, &done, MPI_STATUS_IGNORE), done == 0;)
      {
        if (error && std::chrono::steady_clock::now() > deadline)
          MPI_Abort(MPI_COMM_WORLD, report(describe(error)));
        std::this_thread::sleep_for(1ms);
      }

      try
      {
        ranks.agree([&] {
          if (error)
            std::rethrow_exception(error);
        });
        return 0;
      }
      catch (const Error &agreed)
      {
        return ranks.is_root() ? report(agreed) : static_cast<int>(agreed.status());
      }
    }
  } // namespace

  int run_program(const int argc, char **argv, const std::filesystem::path &default_file,
                  const Job &job)
  {
    return run_application(
      argc, argv,
      {default_file, [](const Input &input) { const Simulation simulation(input); },
       [](const Input &input) { Simulation(input).check(); }, parameter_template,
       job ? job : [](const Input &input) { return Simulation(input).run(); },
       [](const Input &input) { return Simulation(input).jacobian_error(); }});
  }

  int internal::run_application(const int argc, char **argv, const Application &application)
  {
    // Before MPI starts its threads, which then block the signals too.
    take_signals_in_one_thread();
    const Runtime runtime;
    use_huge_pages();
    // A channel of its own, in which no other message can be under way.
    MPI_Comm for_errors = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_WORLD, &for_errors);

    std::exception_ptr error;
    try
    {
      obey(CommandLine({argv + 1, argv + argc}), application);
    }
    catch (...)
    {
      error = std::current_exception();
    }
    const int status = conclude(error, Communicator(for_errors));
    // The launcher ends all ranks once one exits with an error, so they wait for the message.
    MPI_Barrier(for_errors);
    MPI_Comm_free(&for_errors);
    return status;
  }
} // namespace Raspen
