#include <raspen/base/internal/increments.h>

#include <cmath>
#include <unordered_map>

namespace Raspen::internal
{
  namespace
  {
    /// With the derivative 0.
    template <double (*value)(double)>
    Expression correction(const Expression &argument)
    {
      static const ElementaryFunction function{
        "", value, [](const Expression &) { return number(0); }, at_each<value>};
      return with_operands(std::make_shared<const ExpressionNode>(
                             ExpressionNode{Operation::function, 0, 0, &function, {}}),
                           {argument});
    }

    double log_of_1_plus(const double x)
    {
      return std::log1p(x);
    }
    double exp_less_1(const double x)
    {
      return std::expm1(x);
    }
    double if_finite(const double x)
    {
      return std::isfinite(x) ? x : 0;
    }

    struct Split
    {
      Expression at_zero;
      Expression increment;

      bool is_fixed() const { return is_number(increment, 0); }
    };

    class Splitter
    {
    public:
      const Split &operator()(const Expression &e)
      {
        if (const auto found = known.find(e); found != known.end())
          return found->second;
        if (e->operation == Operation::variable && e->variable >= Variable::first_field)
          return known[e] = {number(0), e};

        std::vector<Split> x;
        std::vector<Expression> at_zero;
        bool is_fixed = true;
        for (const Expression &operand : e->operands)
        {
          at_zero.push_back(x.emplace_back((*this)(operand)).at_zero);
          is_fixed = is_fixed && x.back().is_fixed();
        }
        const Expression value = with_operands(e, at_zero);
        return known[e] = {value, is_fixed ? number(0) : increment_of(e, value, x)};
      }

    private:
      static Expression increment_of(const Expression &e, const Expression &at_zero,
                                     const std::vector<Split> &x)
      {
        const Split &a = x.front();
        const Split &b = x.back();
        const Expression plain = e - at_zero;
        // From the change of the first operand's logarithm, while that is small.
        const auto by_logarithm = [&](const auto &increment) {
          const Expression share = a.increment / a.at_zero;
          return combine(Operation::select,
                         {combine(Operation::less, {call("abs", share), number(0.5)}),
                          increment(correction<log_of_1_plus>(share)), plain});
        };
        const auto of_power = [&](const Expression &exponent) {
          return by_logarithm([&](const Expression &change) {
            return at_zero * correction<exp_less_1>(exponent * change);
          });
        };

        const std::string name = e->function != nullptr ? e->function->name : "";
        switch (e->operation)
        {
          case Operation::negate:
            return -a.increment;
          case Operation::add:
          case Operation::subtract:
            return combine(e->operation, {a.increment, b.increment});
          case Operation::multiply:
          case Operation::chain:
            return a.at_zero * b.increment + a.increment * e->operands[1];
          case Operation::divide:
            return (a.increment - at_zero * b.increment) / e->operands[1];
          case Operation::power:
            return b.is_fixed() ? of_power(b.at_zero) : plain;
          case Operation::select:
            return a.is_fixed()
                     ? combine(Operation::select, {a.at_zero, x[1].increment, b.increment})
                     : plain;
          default:
            if (name == "log" || name == "ln")
              return by_logarithm([](const Expression &change) { return change; });
            if (name == "exp")
              return at_zero * correction<exp_less_1>(a.increment);
            return name == "sqrt" ? of_power(number(0.5)) : plain;
        }
      }

      std::unordered_map<Expression, Split> known;
    };
  } // namespace

  std::vector<Expression> accurate_near_zero(const std::vector<Expression> &formulas)
  {
    Splitter split;
    std::vector<Expression> results;
    for (const Expression &formula : formulas)
    {
      const auto &[at_zero, increment] = split(formula);
      results.push_back(formula + correction<if_finite>(at_zero + increment - formula));
    }
    return results;
  }
} // namespace Raspen::internal
