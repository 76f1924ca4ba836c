#pragma once

#include <raspen/base/internal/expression.h>
#include <raspen/base/internal/spline.h>

#include <array>
#include <cstddef>
#include <map>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// A position or a direction. Coordinates beyond the mesh's dimension are zero.
  using Coordinates = std::array<double, 3>;

  /// The numbers of the variables in an expression.
  namespace Variable
  {
    constexpr unsigned x = 0; ///< and y, z
    constexpr unsigned time = 3;
    constexpr unsigned material = 4;
    constexpr unsigned normal = 5; ///< and its other two components
    constexpr unsigned first_field = 8;

    /// A field's value (derivative 0) or its derivative along x, y or z (1, 2, 3).
    constexpr unsigned of_field(const unsigned field, const unsigned derivative)
    {
      return first_field + 4 * field + derivative;
    }
  } // namespace Variable

  /// The variables that a formula may use besides the constants.
  enum class Knows
  {
    nothing,
    position,
    /// Also the fields and their derivatives.
    state,
    /// Also the outward normal.
    boundary_state
  };

  /// The names that formulas can refer to.
  struct Scope
  {
    std::map<std::string, double> constants;
    std::vector<std::string> fields;
    /// The user's names for formulas and for functions from tables.
    std::map<std::string, Expression> definitions = {};
    std::map<std::string, std::shared_ptr<const Spline>> tables = {};
    /// The constants that have other values in some materials, as formulas of `material`.
    std::map<std::string, Expression> by_material = {};

    /// The variables' names, in the order of their numbers; empty for one that is not known.
    std::vector<std::string> variables(Knows knows) const;
  };

  /// Reads a formula in the syntax of deal.II's FunctionParser. Throws InputError.
  Expression parse_formula(const std::string &text, const Scope &scope, Knows knows);

  Expression derivative(const Expression &expression, unsigned variable);

  /// Whether any variable with a number in [first, last] appears.
  bool uses(const Expression &expression, unsigned first, unsigned last);

  /// Makes comparisons treat two sides as equal if they differ by round-off, in themselves or in
  /// coordinates of the given size.
  Expression forgiving(const Expression &condition, double size_of_coordinates);

  /// Takes the largest parts that do not depend on the fields out of the expressions and returns
  /// them. Part i is replaced by the variable `first_variable + i`.
  std::vector<Expression> extract_fixed_parts(std::vector<Expression> &expressions,
                                              unsigned first_variable);

  /// Expressions compiled together, for evaluation at many points at once. Subexpressions that
  /// they share are evaluated once.
  class Program
  {
  public:
    Program() = default;
    explicit Program(const std::vector<Expression> &expressions);

    std::size_t n_results() const { return results.size(); }

    /// `variables[v]` holds n values of variable v. Result i goes to `out[i]`, unless that is null.
    void run(const double *const *variables, double *const *out, std::size_t n) const;

    /// All results at one point, for formulas of position.
    std::vector<double> at(const Coordinates &position, double time, double material = 0) const;

  private:
    struct Instruction
    {
      Expression node;
      std::array<unsigned, 3> operands;
    };

    std::vector<Instruction> instructions;
    std::vector<unsigned> results;
  };
} // namespace Raspen::internal
