#pragma once

#include <raspen/simulation/program.h>

#include <string>

namespace Raspen::internal
{
  /// What the command line can ask of a program, for the input of one run.
  struct Application
  {
    std::filesystem::path default_file;
    /// Checks the names and values alone.
    std::function<void(const Input &)> validate;
    /// Also builds the problem.
    std::function<void(const Input &)> check;
    std::function<std::string(const Input &)> parameters;
    Job solve;
    std::function<double(const Input &)> jacobian_error;
  };

  /// The body of run_program().
  int run_application(int argc, char **argv, const Application &application);
} // namespace Raspen::internal
