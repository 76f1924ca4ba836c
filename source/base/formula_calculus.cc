#include <raspen/base/errors.h>
#include <raspen/base/internal/formula.h>

#include <algorithm>
#include <functional>
#include <limits>
#include <set>
#include <unordered_map>

namespace Raspen::internal
{
  namespace
  {
    /// Computes a value for a node from the values of its operands, once for each shared node.
    template <typename Value>
    class Fold
    {
    public:
      using Rule = std::function<Value(const Expression &, const std::vector<Value> &)>;

      explicit Fold(Rule rule) : rule(std::move(rule)) {}

      Value operator()(const Expression &expression)
      {
        if (const auto known = values.find(expression); known != values.end())
          return known->second;
        std::vector<Value> of_operands;
        for (const Expression &operand : expression->operands)
          of_operands.push_back((*this)(operand));
        return values[expression] = rule(expression, of_operands);
      }

    private:
      Rule rule;
      std::unordered_map<Expression, Value> values;
    };

    Fold<bool> user_of(const unsigned first, const unsigned last)
    {
      return Fold<bool>([=](const Expression &e, const std::vector<bool> &operands) {
        if (e->operation == Operation::variable)
          return first <= e->variable && e->variable <= last;
        return std::find(operands.begin(), operands.end(), true) != operands.end();
      });
    }

    Expression chain(const Expression &outer, const Expression &inner)
    {
      return combine(Operation::chain, {outer, inner});
    }

    Expression differentiate(const Expression &e, const std::vector<Expression> &d,
                             const unsigned by)
    {
      const std::vector<Expression> &x = e->operands;
      switch (e->operation)
      {
        case Operation::variable:
          return number(e->variable == by ? 1 : 0);
        case Operation::function:
          return chain(e->function->derivative(x[0]), d[0]);
        case Operation::spline:
          return chain(call(e->spline, e->variable + 1, x[0]), d[0]);
        case Operation::negate:
        case Operation::add:
        case Operation::subtract:
          return combine(e->operation, d);
        case Operation::multiply:
        case Operation::chain:
          return chain(x[1], d[0]) + chain(x[0], d[1]);
        case Operation::divide:
          return (d[0] - chain(e, d[1])) / x[1];
        case Operation::power:
          return chain(x[1] * combine(Operation::power, {x[0], x[1] - number(1)}), d[0]) +
                 chain(chain(call("log", x[0]), e), d[1]);
        case Operation::atan2:
          return chain(number(1) / (x[0] * x[0] + x[1] * x[1]), x[1] * d[0] - x[0] * d[1]);
        case Operation::select:
          return combine(Operation::select, {x[0], d[1], d[2]});
        case Operation::number:
        case Operation::less:
        case Operation::less_or_equal:
        case Operation::equal:
        case Operation::scramble:
          break;
      }
      return number(0);
    }
  } // namespace

  std::vector<Expression> derivatives(const std::vector<Expression> &expressions,
                                      const unsigned variable)
  {
    Fold<Expression> fold([variable](const Expression &e, const std::vector<Expression> &d) {
      return differentiate(e, d, variable);
    });
    std::vector<Expression> results;
    std::transform(expressions.begin(), expressions.end(), std::back_inserter(results),
                   std::ref(fold));
    return results;
  }

  Expression derivative(const Expression &expression, const unsigned variable)
  {
    return derivatives({expression}, variable)[0];
  }

  std::vector<unsigned> variables_in(const std::vector<Expression> &expressions)
  {
    std::set<unsigned> found;
    Fold<bool> collect([&](const Expression &e, const std::vector<bool> & /*operands*/) {
      return e->operation == Operation::variable && found.insert(e->variable).second;
    });
    for (const Expression &expression : expressions)
      collect(expression);
    return {found.begin(), found.end()};
  }

  std::vector<Expression> substitute(const std::vector<Expression> &expressions,
                                     const std::function<Expression(unsigned)> &replacement)
  {
    Fold<Expression> rewrite([&](const Expression &e, const std::vector<Expression> &operands) {
      const Expression other =
        e->operation == Operation::variable ? replacement(e->variable) : nullptr;
      return other ? other : with_operands(e, operands);
    });
    std::vector<Expression> results;
    std::transform(expressions.begin(), expressions.end(), std::back_inserter(results),
                   std::ref(rewrite));
    return results;
  }

  Expression total_derivative(const Expression &expression, const unsigned direction,
                              const std::function<Expression(unsigned, unsigned)> &second)
  {
    Expression sum = derivative(expression, Variable::x + direction);
    for (const unsigned v : variables_in({expression}))
      if (v >= Variable::first_state)
        throw InputError("what the model derives from the solution has no derivatives");
      else if (v >= Variable::first_field)
      {
        const unsigned field = (v - Variable::first_field) / 4;
        const unsigned k = v - Variable::of_field(field, 0);
        sum = sum + chain(derivative(expression, v),
                          k == 0 ? variable(v + 1 + direction) : second(field, k - 1));
      }
    return sum;
  }

  TensorFormula gradient(const TensorFormula &formula, const unsigned dim)
  {
    if (formula.rank() == 2)
      throw InputError("a tensor has no gradient here; take that of a component, such as A[0, 1]");
    std::vector<unsigned> shape = formula.shape;
    shape.push_back(dim);
    return {shape, [&](const unsigned k) {
              return total_derivative(
                formula[k / dim], k % dim, [](unsigned, unsigned) -> Expression {
                  throw InputError("this needs second derivatives of a field. What stands under a "
                                   "divergence goes into Flux");
                });
            }};
  }

  Expression over_radius(const Expression &f, const Expression &slope)
  {
    const Expression x = variable(Variable::x);
    const Expression on_axis =
      combine(Operation::less, {call("abs", x), number(1e-9) * variable(Variable::cell_size)});
    return combine(Operation::select, {on_axis, slope, f / x});
  }

  bool uses(const Expression &expression, const unsigned first, const unsigned last)
  {
    return user_of(first, last)(expression);
  }

  bool are_equal(const Expression &a, const Expression &b)
  {
    return a->operation == b->operation && a->depth == b->depth &&
           Program({a, b}).shares_result(0, 1);
  }

  Expression with_part_replaced(const Expression &expression, const Expression &part,
                                const Expression &replacement)
  {
    return Fold<Expression>([&](const Expression &e, const std::vector<Expression> &operands) {
      return are_equal(e, part) ? replacement : with_operands(e, operands);
    })(expression);
  }

  Expression forgiving(const Expression &condition, const double size_of_coordinates)
  {
    constexpr double round_off = 1e-12;
    return Fold<Expression>([&](const Expression &e, const std::vector<Expression> &x) {
      if (e->operation != Operation::less && e->operation != Operation::less_or_equal &&
          e->operation != Operation::equal)
        return with_operands(e, x);

      const Expression gap = x[0] - x[1];
      Expression size = call("abs", x[0]) + call("abs", x[1]);
      for (unsigned d = 0; d < 3; ++d)
        size = size + number(size_of_coordinates) * call("abs", derivative(gap, Variable::x + d));
      const Expression is_finite =
        combine(Operation::less, {size, number(std::numeric_limits<double>::infinity())});
      const Expression slack =
        combine(Operation::select, {is_finite, number(round_off) * size, number(0)});

      if (e->operation == Operation::less)
        return combine(Operation::less, {gap, -slack});
      return combine(Operation::less_or_equal,
                     {e->operation == Operation::equal ? call("abs", gap) : gap, slack});
    })(condition);
  }

  std::vector<Expression> extract_fixed_parts(std::vector<Expression> &expressions,
                                              const unsigned first_variable)
  {
    Fold<bool> uses_fields = user_of(Variable::first_field, first_variable - 1);
    std::vector<Expression> parts;
    std::unordered_map<Expression, Expression> stand_ins;
    const auto stand_in = [&](const Expression &e) {
      if (is_number(e) || uses_fields(e))
        return e;
      const auto [found, is_new] = stand_ins.emplace(e, variable(first_variable + parts.size()));
      if (is_new)
        parts.push_back(e);
      return found->second;
    };

    Fold<Expression> rewrite([&](const Expression &e, std::vector<Expression> operands) {
      if (!uses_fields(e))
        return e;
      for (std::size_t i = 0; i < operands.size(); ++i)
        if (!uses_fields(e->operands[i]))
          operands[i] = stand_in(e->operands[i]);
      return with_operands(e, operands);
    });
    for (Expression &expression : expressions)
      expression = uses_fields(expression) ? rewrite(expression) : stand_in(expression);
    return parts;
  }
} // namespace Raspen::internal
