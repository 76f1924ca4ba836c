#pragma once

#include <raspen/solvers/nonlinear_system.h>

#include <optional>
#include <utility>

namespace Raspen
{
  /// A guess for a system's solution, within its bounds if it has any. Its residual is computed
  /// when it is first asked for.
  class Iterate
  {
  public:
    Iterate(NonlinearSystem &system, Vector start) : equations(system), u(std::move(start)) {}

    NonlinearSystem &system() const { return equations; }
    const Vector &value() const
    {
      if (!is_projected)
        project();
      return u;
    }

    /// The value, for changing it. Also call this when the system has changed.
    Vector &edit()
    {
      stamp = new_stamp();
      is_projected = has_residual = false;
      norm.reset();
      return u;
    }

    /// Takes over another iterate of the same system with its residual. The other is used up.
    void take(Iterate &other)
    {
      edit().swap(other.u);
      r.swap(other.r);
      has_residual = other.has_residual;
      norm = other.norm;
      other.edit();
    }

    /// Changes with each edit, and differs between iterates; for solvers that keep something that
    /// they computed from the value.
    unsigned long revision() const { return stamp; }

    const Vector &residual()
    {
      if (!has_residual)
      {
        project();
        equations.residual(u, r);
      }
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
    static unsigned long new_stamp();
    void project() const;

    NonlinearSystem &equations;
    mutable Vector u;
    mutable bool is_projected = false;
    Vector r;
    bool has_residual = false;
    std::optional<double> norm;
    unsigned long stamp = new_stamp();
  };
} // namespace Raspen
