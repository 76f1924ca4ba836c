#include <raspen/base/internal/expression.h>
#include <raspen/base/internal/spline.h>
#include <raspen/base/internal/vector_math.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    double scramble(const double a, const double b)
    {
      std::uint64_t state = 0;
      for (const double value : {a, b})
      {
        // Single precision, so that round-off in a coordinate does not show.
        const float rounded = static_cast<float>(value) + 0.F;
        std::uint32_t bits = 0;
        std::memcpy(&bits, &rounded, sizeof(bits));
        state += bits + 0x9e3779b97f4a7c15U;
        state = (state ^ (state >> 30U)) * 0xbf58476d1ce4e5b9U;
        state = (state ^ (state >> 27U)) * 0x94d049bb133111ebU;
        state ^= state >> 31U;
      }
      return std::ldexp(static_cast<double>(state >> 11U), -53);
    }

    double root(const double x)
    {
      return std::sqrt(x);
    }
    double exponential(const double x)
    {
      return std::exp(x);
    }
    double logarithm(const double x)
    {
      return std::log(x);
    }

    /// std::pow takes ten times as long as either way here.
    void raise(const double *bases, const double exponent, double *results, const std::size_t n)
    {
      const double whole = std::floor(std::abs(exponent));
      const double rest = std::abs(exponent) - whole;
      if (whole <= 8 && (rest == 0 || rest == 0.5))
      {
        if (rest > 0)
          at_each<root>(bases, results, n);
        else
          std::fill_n(results, n, 1.);
        for (int k = 0; k < whole; ++k)
          for (std::size_t i = 0; i < n; ++i)
            results[i] *= bases[i];
        for (std::size_t i = 0; exponent < 0 && i < n; ++i)
          results[i] = 1 / results[i];
      }
      else if (rest > 0)
      {
        at_each<logarithm>(bases, results, n);
        for (std::size_t i = 0; i < n; ++i)
          results[i] *= exponent;
        at_each<exponential>(results, results, n);
      }
      else
        for (std::size_t i = 0; i < n; ++i)
          results[i] = std::pow(bases[i], exponent);
    }

    Expression finish(ExpressionNode node)
    {
      if (std::all_of(node.operands.begin(), node.operands.end(),
                      [](const Expression &operand) { return is_number(operand); }))
      {
        std::array<const double *, 3> values{};
        for (std::size_t i = 0; i < node.operands.size(); ++i)
          values[i] = &node.operands[i]->number;
        double result = 0;
        apply(node, values, &result, 1);
        return number(result);
      }
      for (const Expression &operand : node.operands)
        node.depth = std::max(node.depth, operand->depth + 1);
      return std::make_shared<const ExpressionNode>(std::move(node));
    }

    Expression call(const ElementaryFunction *function, const Expression &argument)
    {
      return finish({Operation::function, 0, 0, function, {argument}});
    }

    /// A simpler form of the operation, or null.
    Expression simplified(const Operation operation, const std::vector<Expression> &operands)
    {
      const Expression &a = operands.front();
      const Expression &b = operands.back();
      switch (operation)
      {
        case Operation::add:
          return is_number(a, 0) ? b : is_number(b, 0) ? a : nullptr;
        case Operation::subtract:
          return is_number(b, 0) ? a : is_number(a, 0) ? -b : nullptr;
        case Operation::multiply:
        case Operation::chain:
          if (is_number(a, 0) || is_number(b, 1))
            return a;
          return is_number(b, 0) || is_number(a, 1) ? b : nullptr;
        case Operation::divide:
          return is_number(b, 1) || (is_number(a, 0) && !is_number(b)) ? a : nullptr;
        case Operation::power:
          if (is_number(b, 2) || is_number(b, 3) || is_number(b, 4))
            return a * combine(Operation::power, {a, number(b->number - 1)});
          return is_number(b, 1) ? a : is_number(b, 0) ? number(1) : nullptr;
        case Operation::select:
          if (is_number(a))
            return a->number != 0 ? operands[1] : b;
          return is_number(b) && is_number(operands[1], b->number) ? b : nullptr;
        default:
          return nullptr;
      }
    }
  } // namespace

  const std::vector<ElementaryFunction> &elementary_functions()
  {
    using X = const Expression &;
    static const Expression one = number(1);
    static const auto flat = [](X) { return number(0); };
    static const auto square = [](X x) { return x * x; };
    static const auto bell = [](X x) { return number(M_2_SQRTPI) * call("exp", -square(x)); };
    // clang-format off
    static const std::vector<ElementaryFunction> functions = {
      {"abs", [](double x) { return std::abs(x); }, [](X x) { return call("sign", x); }},
      {"acos", [](double x) { return std::acos(x); }, [](X x) { return -one / call("sqrt", one - x * x); }},
      {"acosh", [](double x) { return std::acosh(x); }, [](X x) { return one / call("sqrt", x * x - one); }},
      {"asin", [](double x) { return std::asin(x); }, [](X x) { return one / call("sqrt", one - x * x); }},
      {"asinh", [](double x) { return std::asinh(x); }, [](X x) { return one / call("sqrt", x * x + one); }},
      {"atan", [](double x) { return std::atan(x); }, [](X x) { return one / (one + x * x); }},
      {"atanh", [](double x) { return std::atanh(x); }, [](X x) { return one / (one - x * x); }},
      {"ceil", [](double x) { return std::ceil(x); }, flat},
      {"cos", [](double x) { return std::cos(x); }, [](X x) { return -call("sin", x); }},
      {"cosh", [](double x) { return std::cosh(x); }, [](X x) { return call("sinh", x); }},
      {"cot", [](double x) { return 1 / std::tan(x); }, [](X x) { return -square(call("csc", x)); }},
      {"csc", [](double x) { return 1 / std::sin(x); }, [](X x) { return -call("csc", x) * call("cot", x); }},
      {"erf", [](double x) { return std::erf(x); }, bell},
      {"erfc", [](double x) { return std::erfc(x); }, [](X x) { return -bell(x); }},
      {"exp", [](double x) { return std::exp(x); }, [](X x) { return call("exp", x); }, at_each<exponential>},
      {"floor", [](double x) { return std::floor(x); }, flat},
      {"int", [](double x) { return std::round(x); }, flat},
      {"ln", [](double x) { return std::log(x); }, [](X x) { return one / x; }, at_each<logarithm>},
      {"log", [](double x) { return std::log(x); }, [](X x) { return one / x; }, at_each<logarithm>},
      {"log10", [](double x) { return std::log10(x); }, [](X x) { return number(M_LOG10E) / x; }},
      {"log2", [](double x) { return std::log2(x); }, [](X x) { return number(M_LOG2E) / x; }},
      {"rint", [](double x) { return std::floor(x + 0.5); }, flat},
      {"sec", [](double x) { return 1 / std::cos(x); }, [](X x) { return call("sec", x) * call("tan", x); }},
      {"sign", [](double x) { return x > 0 ? 1. : x < 0 ? -1. : x; }, flat},
      {"sin", [](double x) { return std::sin(x); }, [](X x) { return call("cos", x); }},
      {"sinh", [](double x) { return std::sinh(x); }, [](X x) { return call("cosh", x); }},
      {"sqrt", [](double x) { return std::sqrt(x); }, [](X x) { return number(0.5) / call("sqrt", x); }, at_each<root>},
      {"tan", [](double x) { return std::tan(x); }, [](X x) { return square(call("sec", x)); }},
      {"tanh", [](double x) { return std::tanh(x); }, [](X x) { return one - square(call("tanh", x)); }}};
    // clang-format on
    return functions;
  }

  void apply(const ExpressionNode &node, const std::array<const double *, 3> &operands,
             double *const result, const std::size_t n)
  {
    const double *const a = operands[0];
    const double *const b = operands[1];
    const double *const c = operands[2];
    const auto each = [&](const auto &value) {
#pragma omp simd
      for (std::size_t i = 0; i < n; ++i)
        result[i] = value(i);
    };
    using I = std::size_t;
    switch (node.operation)
    {
      case Operation::number:
        return each([value = node.number](I) { return value; });
      case Operation::variable:
        throw std::logic_error("a variable is no operation");
      case Operation::function:
        if (node.function->values != nullptr && n > 1)
          return node.function->values(a, result, n);
        return each([&](I i) { return node.function->value(a[i]); });
      case Operation::spline:
        return each([&](I i) { return node.spline->value(a[i], node.variable); });
      case Operation::negate:
        return each([&](I i) { return -a[i]; });
      case Operation::add:
        return each([&](I i) { return a[i] + b[i]; });
      case Operation::subtract:
        return each([&](I i) { return a[i] - b[i]; });
      case Operation::multiply:
        return each([&](I i) { return a[i] * b[i]; });
      case Operation::chain:
        return each([&](I i) { return a[i] == 0 || b[i] == 0 ? 0 : a[i] * b[i]; });
      case Operation::divide:
        return each([&](I i) { return a[i] / b[i]; });
      case Operation::power:
        if (is_number(node.operands[1]) && n > 1)
          return raise(a, b[0], result, n);
        return each([&](I i) { return std::pow(a[i], b[i]); });
      case Operation::atan2:
        return each([&](I i) { return std::atan2(a[i], b[i]); });
      case Operation::less:
        return each([&](I i) { return a[i] < b[i] ? 1. : 0.; });
      case Operation::less_or_equal:
        return each([&](I i) { return a[i] <= b[i] ? 1. : 0.; });
      case Operation::equal:
        return each([&](I i) { return a[i] == b[i] ? 1. : 0.; });
      case Operation::select:
        return each([&](I i) { return a[i] != 0 ? b[i] : c[i]; });
      case Operation::scramble:
        return each([&](I i) { return scramble(a[i], b[i]); });
    }
  }

  Expression number(const double value)
  {
    return std::make_shared<const ExpressionNode>(
      ExpressionNode{Operation::number, value, 0, nullptr, {}});
  }

  Expression variable(const unsigned index)
  {
    return std::make_shared<const ExpressionNode>(
      ExpressionNode{Operation::variable, 0, index, nullptr, {}});
  }

  Expression call(const std::string &function, const Expression &argument)
  {
    for (const ElementaryFunction &candidate : elementary_functions())
      if (function == candidate.name)
        return call(&candidate, argument);
    throw std::logic_error("no function " + function);
  }

  Expression call(const std::shared_ptr<const Spline> &spline, const unsigned derivative,
                  const Expression &argument)
  {
    return finish({Operation::spline, 0, derivative, nullptr, {argument}, 1, spline});
  }

  Expression combine(const Operation operation, std::vector<Expression> operands)
  {
    const bool all_numbers = std::all_of(operands.begin(), operands.end(),
                                         [](const Expression &e) { return is_number(e); });
    if (!all_numbers)
      if (Expression simpler = simplified(operation, operands))
        return simpler;
    return finish({operation, 0, 0, nullptr, std::move(operands)});
  }

  Expression with_operands(const Expression &expression, std::vector<Expression> operands)
  {
    if (operands == expression->operands)
      return expression;
    if (expression->operation == Operation::function)
      return call(expression->function, operands[0]);
    if (expression->operation == Operation::spline)
      return call(expression->spline, expression->variable, operands[0]);
    return combine(expression->operation, std::move(operands));
  }

  Expression operator-(const Expression &a)
  {
    return combine(Operation::negate, {a});
  }

  Expression operator+(const Expression &a, const Expression &b)
  {
    return combine(Operation::add, {a, b});
  }

  Expression operator-(const Expression &a, const Expression &b)
  {
    return combine(Operation::subtract, {a, b});
  }

  Expression operator*(const Expression &a, const Expression &b)
  {
    return combine(Operation::multiply, {a, b});
  }

  Expression operator/(const Expression &a, const Expression &b)
  {
    return combine(Operation::divide, {a, b});
  }

  bool is_number(const Expression &expression)
  {
    return expression->operation == Operation::number;
  }

  bool is_number(const Expression &expression, const double value)
  {
    return is_number(expression) && expression->number == value;
  }
} // namespace Raspen::internal
