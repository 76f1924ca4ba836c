#pragma once

#include <raspen/solvers/nonlinear_system.h>
#include <raspen/solvers/solve_report.h>

namespace Raspen
{
  /// A method of the method language, put together in C++:
  ///
  ///   MethodBuilder("ngmres").right(MethodBuilder("fas").with("smoother",
  ///   MethodBuilder("gsn").with("steps", 5)))
  ///
  /// Its functions throw InputError.
  class MethodBuilder
  {
  public:
    /// A name, or any text of the language.
    explicit MethodBuilder(const std::string &text);

    /// Sets an option of a named method.
    MethodBuilder with(const std::string &option, const std::string &value) const;
    MethodBuilder with(const std::string &option, double value) const;
    MethodBuilder with(const std::string &option, const MethodBuilder &value) const
    {
      return with(option, value.text());
    }

    /// `this -L preconditioner` and `this -R preconditioner`.
    MethodBuilder left(const MethodBuilder &preconditioner) const
    {
      return joined("-L", preconditioner);
    }
    MethodBuilder right(const MethodBuilder &preconditioner) const
    {
      return joined("-R", preconditioner);
    }

    MethodBuilder operator+(const MethodBuilder &other) const { return joined("+", other); }
    MethodBuilder operator*(const MethodBuilder &other) const { return joined("*", other); }

    /// For `input.set("Solver/Method=" + method.text())`.
    const std::string &text() const { return words; }

    /// Solves a system from u, with the defaults for all that the options leave open. A solve that
    /// fails is reported, not thrown. A Runtime must exist.
    SolveReport solve(NonlinearSystem &system, Vector &u) const;

  private:
    MethodBuilder joined(const std::string &sign, const MethodBuilder &other) const;

    std::string words;
  };
} // namespace Raspen
