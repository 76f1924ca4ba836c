#pragma once

#include <raspen/base/communicator.h>
#include <raspen/base/input.h>
#include <raspen/output/summary.h>
#include <raspen/solvers/nonlinear_system.h>

namespace Raspen
{
  /// One run, from its input to its result files. All ranks call its functions. They throw
  /// InputError for bad input or an output directory that is in use, and Error if a file cannot be
  /// written.
  class Simulation
  {
  public:
    /// Checks the names and values of the input.
    explicit Simulation(Input input, const Communicator &ranks = Communicator::world());

    /// Also makes the mesh and the subdomains, and checks the input against them. Writes nothing.
    void check() const;

    /// Raspen::jacobian_error() of its equations, at the initial value.
    double jacobian_error() const;

    /// Solves, and writes the results. A solve that fails is reported in the summary, not thrown.
    Summary run() const;

  private:
    Input input;
    Communicator ranks;
  };
} // namespace Raspen
