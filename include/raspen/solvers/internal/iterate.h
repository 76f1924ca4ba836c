#pragma once

#include <raspen/solvers/nonlinear_system.h>

#include <optional>
#include <utility>

namespace Raspen::internal
{
  /// A guess for a system's solution. Its residual is computed when it is first asked for.
  class Iterate
  {
  public:
    Iterate(NonlinearSystem &system, Vector start) : equations(system), u(std::move(start)) {}

    NonlinearSystem &system() const { return equations; }
    const Vector &value() const { return u; }

    /// The value, for changing it. Also call this when the system has changed.
    Vector &edit()
    {
      ++n_edits;
      has_residual = false;
      norm.reset();
      return u;
    }

    /// Changes with each edit; for solvers that keep something that they computed from the value.
    unsigned long revision() const { return n_edits; }

    const Vector &residual()
    {
      if (!has_residual)
        equations.residual(u, r);
      has_residual = true;
      return r;
    }

    double residual_norm()
    {
      if (!norm)
        norm = residual().norm();
      return *norm;
    }

  private:
    NonlinearSystem &equations;
    Vector u;
    Vector r;
    bool has_residual = false;
    std::optional<double> norm;
    unsigned long n_edits = 0;
  };
} // namespace Raspen::internal
