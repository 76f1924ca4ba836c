#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <string>
#include <vector>

namespace Raspen::internal
{
  enum class Operation
  {
    number,
    variable,
    function,
    /// A spline's derivative, whose order stands in `variable`.
    spline,
    negate,
    add,
    subtract,
    multiply,
    /// outer * inner of the chain rule: 0 where the inner derivative is, even if the outer one is
    /// infinite. That makes the derivative of sqrt(u_x^2 + u_y^2) zero at a zero gradient.
    chain,
    divide,
    power,
    atan2,
    less,
    less_or_equal,
    equal,
    select,
    /// A number in [0, 1) that depends on both operands in no visible way.
    scramble
  };

  class Spline;
  struct ExpressionNode;

  /// An immutable expression tree, whose branches may be shared.
  using Expression = std::shared_ptr<const ExpressionNode>;

  /// A function of one argument that formulas may call.
  struct ElementaryFunction
  {
    const char *name;
    double (*value)(double);
    Expression (*derivative)(const Expression &argument);
    /// The same at n points with vector instructions, for the few that can.
    void (*values)(const double *arguments, double *results, std::size_t n) = nullptr;
  };

  template <double (*function)(double)>
  void at_each(const double *arguments, double *results, const std::size_t n)
  {
#pragma omp simd
    for (std::size_t i = 0; i < n; ++i)
      results[i] = function(arguments[i]);
  }

  struct ExpressionNode
  {
    Operation operation = Operation::number;
    double number = 0;
    unsigned variable = 0;
    const ElementaryFunction *function = nullptr;
    std::vector<Expression> operands;
    unsigned depth = 1;
    std::shared_ptr<const Spline> spline = nullptr;
  };

  const std::vector<ElementaryFunction> &elementary_functions();

  /// Applies a node's operation to n sets of operands.
  void apply(const ExpressionNode &node, const std::array<const double *, 3> &operands,
             double *result, std::size_t n);

  // These build expressions. They fold constants and drop terms that are zero.
  Expression number(double value);
  Expression variable(unsigned index);
  Expression call(const std::string &function, const Expression &argument);
  Expression call(const std::shared_ptr<const Spline> &spline, unsigned derivative,
                  const Expression &argument);
  Expression combine(Operation operation, std::vector<Expression> operands);

  /// The same operation on other operands.
  Expression with_operands(const Expression &expression, std::vector<Expression> operands);

  Expression operator-(const Expression &a);
  Expression operator+(const Expression &a, const Expression &b);
  Expression operator-(const Expression &a, const Expression &b);
  Expression operator*(const Expression &a, const Expression &b);
  Expression operator/(const Expression &a, const Expression &b);

  bool is_number(const Expression &expression);
  bool is_number(const Expression &expression, double value);
} // namespace Raspen::internal
