#include <raspen/base/errors.h>
#include <raspen/base/internal/antiderivative.h>

#include <algorithm>
#include <unordered_set>

namespace Raspen::internal
{
  namespace
  {
    struct Product
    {
      /// Without the variable.
      Expression factor;
      /// Of the variable alone.
      Expression function;
    };

    using Sum = std::vector<Product>;

    Sum joined(Sum a, const Sum &b)
    {
      constexpr std::size_t most_terms = 1000;
      a.insert(a.end(), b.begin(), b.end());
      if (a.size() > most_terms)
        throw InputError("it has too many terms to be integrated");
      return a;
    }

    Sum times(const Sum &a, const Sum &b)
    {
      Sum result;
      for (const Product &left : a)
      {
        Sum row = b;
        for (Product &right : row)
          right = {left.factor * right.factor, left.function * right.function};
        result = joined(std::move(result), row);
      }
      return result;
    }

    class Separation
    {
    public:
      explicit Separation(const unsigned over) : over(over) {}

      Sum of(const Expression &e) const
      {
        const Expression one = number(1);
        if (!varies(e))
          return {{e, one}};
        if (is_function(e))
          return {{one, e}};

        const std::vector<Expression> &x = e->operands;
        const Sum minus = {{number(-1), one}};
        if (e->operation == Operation::negate)
          return times(minus, of(x[0]));
        if (e->operation == Operation::add)
          return joined(of(x[0]), of(x[1]));
        if (e->operation == Operation::subtract)
          return joined(of(x[0]), times(minus, of(x[1])));
        if (e->operation == Operation::multiply)
          return times(of(x[0]), of(x[1]));
        if (e->operation == Operation::divide)
          if (const Sum below = of(x[1]); below.size() == 1)
            return times(of(x[0]), {{one / below[0].factor, one / below[0].function}});
        if (e->operation == Operation::select && (!varies(x[0]) || is_function(x[0])))
          return either(x[0], of(x[1]), of(x[2]));

        // Such as a melting point that differs between materials.
        std::unordered_set<Expression> seen;
        if (const Expression condition = find_condition(e, seen))
          return either(condition, of(with_part_replaced(e, condition, one)),
                        of(with_part_replaced(e, condition, number(0))));
        throw InputError("it cannot be integrated over its field once for all points, as a "
                         "function in it has both the field and something else that varies");
      }

    private:
      bool varies(const Expression &e) const { return uses(e, over, over); }
      bool is_function(const Expression &e) const { return variables_in({e}) == std::vector{over}; }

      Sum either(const Expression &condition, Sum if_so, Sum if_not) const
      {
        const auto part = varies(condition) ? &Product::function : &Product::factor;
        for (Product &term : if_so)
          term.*part = combine(Operation::select, {condition, term.*part, number(0)});
        for (Product &term : if_not)
          term.*part = combine(Operation::select, {condition, number(0), term.*part});
        return joined(std::move(if_so), if_not);
      }

      /// One without the variable; null if there is none.
      Expression find_condition(const Expression &e, std::unordered_set<Expression> &seen) const
      {
        if (!seen.insert(e).second)
          return nullptr;
        if (e->operation == Operation::select && !varies(e->operands[0]))
          return e->operands[0];
        for (const Expression &operand : e->operands)
          if (Expression found = find_condition(operand, seen))
            return found;
        return nullptr;
      }

      unsigned over;
    };
  } // namespace

  Expression antiderivative(const Expression &expression, const unsigned over)
  {
    Expression sum = number(0);
    for (const auto &[factor, function] : Separation(over).of(expression))
      sum = sum + combine(Operation::chain,
                          {factor, is_number(function)
                                     ? function * variable(over)
                                     : call(integral_of(function, over), 0, variable(over))});
    return sum;
  }
} // namespace Raspen::internal
