#pragma once

#include <raspen/base/internal/environment.h>
#include <raspen/base/parameters.h>
#include <raspen/solvers/nonlinear_system.h>

#include <filesystem>
#include <functional>
#include <memory>

namespace Raspen
{
  /// A problem that brings its own discretisation. Its Parameter, Count and Coefficient members are
  /// the section Model. The file may also hold Constants, Schwarz, Solver and Output/Directory.
  class OwnProblem : public Parameters
  {
  public:
    virtual ~OwnProblem() = default;

    /// Is called once the members have their values.
    virtual std::unique_ptr<NonlinearSystem> make_system() const = 0;

    virtual Vector initial_value(const NonlinearSystem &system) const
    {
      return system.make_vector();
    }

    /// Is called on rank 0 with the last iterate, converged or not, for result files of its own.
    virtual void write(NonlinearSystem & /*system*/, const Vector & /*u*/,
                       const std::filesystem::path & /*directory*/) const
    {}
  };

  using OwnProblemFactory = std::function<std::unique_ptr<OwnProblem>()>;

  /// As run_program(), for such a problem. It writes all result files but the solution.
  int run_own_problem(int argc, char **argv, const std::filesystem::path &default_file,
                      const OwnProblemFactory &make);
} // namespace Raspen
