#pragma once

#include <exception>
#include <stdexcept>
#include <string>

namespace Raspen
{
  /// What a program tells the shell.
  enum class ExitStatus
  {
    solved = 0,
    solver_failed = 1,
    bad_input = 2,
    other = 3
  };

  /// An error whose message is meant for the user. Thrown as it is, it stands for the disk, the
  /// memory or anything else that is neither the input's fault nor the solver's.
  class Error : public std::runtime_error
  {
  public:
    explicit Error(const std::string &message, const ExitStatus status = ExitStatus::other)
      : std::runtime_error(message), exit_status(status)
    {}

    ExitStatus status() const { return exit_status; }

  private:
    ExitStatus exit_status;
  };

  /// The parameter file or the command line is wrong.
  class InputError : public Error
  {
  public:
    explicit InputError(const std::string &message) : Error(message, ExitStatus::bad_input) {}
  };

  /// A solver cannot go on. This is the only kind of error that is caught and retried.
  class NumericalFailure : public Error
  {
  public:
    explicit NumericalFailure(const std::string &reason) : Error(reason, ExitStatus::solver_failed)
    {}
  };

  /// Any exception in words for the user, with the exit status that it deserves.
  Error describe(const std::exception_ptr &exception);
} // namespace Raspen
