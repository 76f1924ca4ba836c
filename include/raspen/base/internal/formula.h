#pragma once

#include <raspen/base/internal/expression.h>
#include <raspen/base/internal/spline.h>
#include <raspen/base/internal/tensor_formula.h>

#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <optional>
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
    constexpr unsigned cell_size = 5;
    constexpr unsigned normal = 6; ///< and its other two components
    constexpr unsigned first_field = 9;

    // The rest depends on the cell, and comes after all fields.

    /// The derivative of reference coordinate e along x_d is at 3 e + d from here.
    constexpr unsigned metric = 1U << 20U;
    /// The second derivative of x_m by the reference coordinates, transformed to the directions d
    /// and k, is at 9 m + 3 d + k.
    constexpr unsigned curvature = metric + 9;
    /// The numbers that a quadrature point keeps.
    constexpr unsigned first_state = curvature + 27;

    /// A field's value (derivative 0) or its derivative along x, y or z (1, 2, 3).
    constexpr unsigned of_field(const unsigned field, const unsigned derivative)
    {
      return first_field + 4 * field + derivative;
    }

    /// The same where each field has only `dim` derivatives.
    constexpr unsigned of_slot(const unsigned slot, const unsigned dim)
    {
      return of_field(slot / (dim + 1), slot % (dim + 1));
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
    boundary_state,
    /// Also what the model derives from a solution, such as a stress.
    results
  };

  /// The names that formulas can refer to.
  struct Scope
  {
    std::map<std::string, double> constants;
    std::vector<std::string> fields;
    /// The user's names for formulas and for functions from tables.
    std::map<std::string, TensorFormula> definitions = {};
    std::map<std::string, std::shared_ptr<const Spline>> tables = {};
    /// The constants that have other values in some materials, as formulas of `material`.
    std::map<std::string, Expression> by_material = {};

    /// The model's names. Any of the user's own hides one of these.
    std::map<std::string, TensorFormula> built_in = {};
    /// 0 without a mesh.
    unsigned dim = 0;
    bool is_axisymmetric = false;

    /// The variables' names, in the order of their numbers; empty for one that is not known.
    std::vector<std::string> variables(Knows knows) const;

    /// Those that a constant or a definition must not have.
    std::vector<std::string> reserved_names() const;
  };

  /// Reads a formula in the syntax of deal.II's FunctionParser. Throws InputError.
  Expression parse_formula(const std::string &text, const Scope &scope, Knows knows);

  /// The same for one that may be a vector or a tensor.
  TensorFormula parse_tensor(const std::string &text, const Scope &scope, Knows knows);

  /// Fields such as ux, uy and uz in a row are the vector u. By its name, the first of them.
  std::map<std::string, unsigned> vectors_among(const std::vector<std::string> &fields,
                                                unsigned dim);

  /// The values of `dim` fields in a row.
  TensorFormula vector_of_fields(unsigned first, unsigned dim);

  Expression derivative(const Expression &expression, unsigned variable);
  std::vector<Expression> derivatives(const std::vector<Expression> &expressions,
                                      unsigned variable);

  /// Along a direction, with the fields as functions of the position. `second(field, k)` is the
  /// derivative of the field's k-th derivative along that direction.
  Expression total_derivative(const Expression &expression, unsigned direction,
                              const std::function<Expression(unsigned, unsigned)> &second);

  /// The direction is the last index. Throws InputError if it needs second derivatives of a field.
  TensorFormula gradient(const TensorFormula &formula, unsigned dim);

  /// f / x for an f that vanishes on the axis, where the limit is its slope along x.
  Expression over_radius(const Expression &f, const Expression &slope);

  /// The numbers of the variables that appear, in rising order.
  std::vector<unsigned> variables_in(const std::vector<Expression> &expressions);

  /// Puts `replacement(number)` in place of each variable for which that is not null.
  std::vector<Expression> substitute(const std::vector<Expression> &expressions,
                                     const std::function<Expression(unsigned)> &replacement);

  /// Whether any variable with a number in [first, last] appears.
  bool uses(const Expression &expression, unsigned first, unsigned last);

  /// Whether they are built alike.
  bool are_equal(const Expression &a, const Expression &b);

  /// Puts another expression in place of each part that is equal to `part`.
  Expression with_part_replaced(const Expression &expression, const Expression &part,
                                const Expression &replacement);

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
    bool reads(unsigned variable) const;

    /// Whether two of its expressions are one.
    bool shares_result(const std::size_t i, const std::size_t j) const
    {
      return results[i] == results[j];
    }

    /// `variables[v]` holds n values of variable v. Result i goes to `out[i]`, unless that is null.
    void run(const double *const *variables, double *const *out, std::size_t n) const;

    /// All results at one point, for formulas of position.
    std::vector<double> at(const Coordinates &position, double time, double material = 0,
                           double cell_size = NAN) const;

  private:
    struct Instruction
    {
      Expression node;
      std::array<unsigned, 3> operands;
      /// The row of the scratch space that takes its values.
      unsigned row = 0;
    };

    /// Gives a row to the next instruction once its last reader is done, so that few are in the
    /// cache.
    void assign_rows();

    unsigned n_rows = 0;
    std::vector<Instruction> instructions;
    std::vector<unsigned> results;
  };
} // namespace Raspen::internal
