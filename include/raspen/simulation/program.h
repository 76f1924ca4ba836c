#pragma once

#include <raspen/base/input.h>
#include <raspen/base/internal/environment.h>
#include <raspen/output/summary.h>

#include <filesystem>
#include <functional>

namespace Raspen
{
  /// What a program does with the input of one run.
  using Job = std::function<Summary(const Input &)>;

  /// The main function of a program with raspen's command line. It starts MPI and the threads,
  /// reads the parameter file (`default_file` if none is named), and does the job once, or for each
  /// run of a sweep. Errors become a short message and the exit status that it returns. SIGINT and
  /// SIGTERM are blocked from then on, and taken by a thread of its own.
  ///
  /// The default job is `Simulation(input).run()`.
  int run_program(int argc, char **argv, const std::filesystem::path &default_file = {},
                  const Job &job = {});
} // namespace Raspen
