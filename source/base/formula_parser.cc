#include <raspen/base/errors.h>
#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/formula.h>
#include <raspen/base/internal/formula_names.h>
#include <raspen/base/internal/text.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <limits>

namespace Raspen::internal
{
  namespace
  {
    // Reading and differentiating are recursive; these keep both well inside the stack.
    constexpr unsigned deepest_brackets = 200;
    constexpr unsigned deepest_tree = 2000;

    Expression negation(const Expression &a)
    {
      return combine(Operation::select, {a, number(0), number(1)});
    }

    Expression truth(const Expression &a)
    {
      return combine(Operation::select, {a, number(1), number(0)});
    }

    /// The items of a row in square brackets as a vector, or such rows as a tensor.
    TensorFormula stacked(const std::vector<TensorFormula> &items)
    {
      for (const TensorFormula &item : items)
        if (item.shape != items[0].shape || item.rank() > 1)
          throw InputError("a vector is made of scalars, and a tensor of rows of one length");
      std::vector<unsigned> shape = items[0].shape;
      shape.insert(shape.begin(), items.size());
      const std::size_t width = items[0].components.size();
      return {shape, [&](const unsigned k) { return items[k / width][k % width]; }};
    }

    /// Recursive descent, with one function for each level of precedence, the loosest first.
    class Parser
    {
    public:
      Parser(const std::string &text, const Scope &scope, const Knows knows)
        : text(with_plain_minus(text)), scope(scope), knows(knows),
          variables(scope.variables(knows))
      {}

      TensorFormula whole()
      {
        if (at_end())
          throw InputError("a number or a formula is missing");
        if (const std::optional<ForeignCharacter> foreign = first_foreign_character(text))
        {
          position = foreign->position;
          fail(foreign->complaint);
        }
        TensorFormula result = conditional();
        if (peek(","))
          fail("one formula is expected here; decimals take a point, and ';' separates components");
        if (peek("="))
          fail("a lone '='; write '==' to compare");
        if (!at_end())
          fail(peek(")") ? "this ')' closes nothing" : "an operator is missing");
        return result;
      }

    private:
      TensorFormula conditional()
      {
        TensorFormula condition = disjunction();
        if (!accept("?"))
          return condition;
        const Nesting nesting(*this);
        const TensorFormula if_true = conditional();
        expect(":");
        const TensorFormula if_false = conditional();
        return checked([&] { return select(condition.scalar(), if_true, if_false); });
      }

      TensorFormula disjunction()
      {
        TensorFormula result = conjunction();
        while (accept("||") || accept("|"))
          result = checked([&, next = conjunction()] {
            return select(result.scalar(), number(1), truth(next.scalar()));
          });
        return result;
      }

      TensorFormula conjunction()
      {
        TensorFormula result = comparison();
        while (accept("&&") || accept("&"))
          result = checked([&, next = comparison()] {
            return select(result.scalar(), truth(next.scalar()), number(0));
          });
        return result;
      }

      TensorFormula comparison()
      {
        TensorFormula left = sum();
        Expression result;
        if (accept("<="))
          result = of_scalars(Operation::less_or_equal, left, sum());
        else if (accept(">="))
          result = of_scalars(Operation::less_or_equal, sum(), left);
        else if (accept("<"))
          result = of_scalars(Operation::less, left, sum());
        else if (accept(">"))
          result = of_scalars(Operation::less, sum(), left);
        else if (accept("=="))
          result = of_scalars(Operation::equal, left, sum());
        else if (accept("!="))
          result = negation(of_scalars(Operation::equal, left, sum()));
        else
          return left;
        if (peek("<") || peek(">") || peek("==") || peek("!="))
          fail("comparisons cannot be chained; write 'a < b && b < c'");
        return result;
      }

      TensorFormula sum()
      {
        TensorFormula result = product();
        while (true)
          if (accept("+"))
            result = checked([&, next = product()] { return result + next; });
          else if (accept("-"))
            result = checked([&, next = product()] { return result - next; });
          else
            return result;
      }

      TensorFormula product()
      {
        TensorFormula result = signed_power();
        while (true)
          if (peek("**"))
            fail("powers are written with '^'");
          else if (accept("*"))
            result = checked([&, next = signed_power()] { return result * next; });
          else if (accept("/"))
            result = checked([&, next = signed_power()] { return result / next; });
          else
            return result;
      }

      TensorFormula signed_power()
      {
        const Nesting nesting(*this);
        if (accept("-"))
          return signed_power().map([](const Expression &x) { return -x; });
        if (accept("+"))
          return signed_power();
        TensorFormula base = operand();
        while (accept("["))
        {
          for (const TensorFormula &index : list())
            base = part_of(base, index);
          expect("]");
        }
        return accept("^") ? of_scalars(Operation::power, base, signed_power())
                           : checked([&] { return base; });
      }

      /// A component of a vector, or a row of a tensor.
      TensorFormula part_of(const TensorFormula &all, const TensorFormula &index) const
      {
        if (all.rank() == 0)
          fail("a scalar has no components; square brackets make vectors, and round ones group");
        const unsigned width = all.components.size() / all.shape[0];
        for (unsigned i = 0; i < all.shape[0]; ++i)
          if (index.rank() == 0 && is_number(index[0], i))
            return {{all.shape.begin() + 1, all.shape.end()},
                    [&](const unsigned k) { return all[i * width + k]; }};
        fail("this index must be a whole number from 0 to " + std::to_string(all.shape[0] - 1));
      }

      std::vector<TensorFormula> list()
      {
        std::vector<TensorFormula> items;
        do
          items.push_back(conditional());
        while (accept(","));
        return items;
      }

      TensorFormula bracketed()
      {
        std::vector<TensorFormula> rows;
        do
          rows.push_back(checked([items = list()] { return stacked(items); }));
        while (accept(";"));
        expect("]");
        return rows.size() == 1 ? rows[0] : checked([&] { return stacked(rows); });
      }

      TensorFormula operand()
      {
        if (accept("("))
        {
          TensorFormula enclosed = conditional();
          expect(")");
          return enclosed;
        }
        if (accept("["))
          return bracketed();
        if (at_end())
          fail("the formula ends too early");
        if (std::isdigit(static_cast<unsigned char>(text[position])) != 0 || peek("."))
          return literal();
        if (!is_name_character(text[position]))
          fail("a number, a name or '(' is expected");

        const std::size_t start = position;
        while (position < text.size() && is_name_character(text[position]))
          ++position;
        const std::string name = text.substr(start, position - start);
        return accept("(") ? function_call(name) : value_of_name(name, scope, knows, variables);
      }

      Expression literal()
      {
        std::size_t length = 0;
        const std::optional<double> value =
          leading_number(std::string_view(text).substr(position), length);
        if (!value)
          fail("this is no number that a double can hold");
        position += length;
        return number(*value);
      }

      TensorFormula function_call(const std::string &name)
      {
        const std::vector<TensorFormula> arguments =
          peek(")") ? std::vector<TensorFormula>() : list();
        expect(")");
        try
        {
          return value_of_call(name, arguments, scope, knows);
        }
        catch (const BadArguments &bad)
        {
          fail(bad.problem);
        }
      }

      struct Nesting
      {
        explicit Nesting(Parser &parser) : parser(parser)
        {
          if (++parser.depth > deepest_brackets)
            parser.fail("more than " + std::to_string(deepest_brackets) + " levels of brackets");
        }
        ~Nesting() { --parser.depth; }
        Parser &parser;
      };

      /// The result of an operation, whose complaints get the place in the text.
      template <typename Work>
      TensorFormula checked(const Work &work) const
      {
        try
        {
          TensorFormula result = work();
          for (const Expression &component : result.components)
            if (component->depth > deepest_tree)
              throw InputError("more than " + std::to_string(deepest_tree) +
                               " operations in a row");
          return result;
        }
        catch (const InputError &error)
        {
          fail(error.what());
        }
      }

      Expression of_scalars(const Operation operation, const TensorFormula &a,
                            const TensorFormula &b) const
      {
        return checked([&] { return combine(operation, {a.scalar(), b.scalar()}); })[0];
      }

      bool at_end()
      {
        while (position < text.size() &&
               std::isspace(static_cast<unsigned char>(text[position])) != 0)
          ++position;
        return position == text.size();
      }

      bool peek(const std::string_view token)
      {
        return !at_end() && text.compare(position, token.size(), token) == 0;
      }

      bool accept(const std::string_view token)
      {
        const bool found = peek(token);
        position += found ? token.size() : 0;
        return found;
      }

      void expect(const std::string_view token)
      {
        if (!accept(token))
          fail(peek("=") ? "a lone '='; write '==' to compare" : quote(token) + " is expected");
      }

      [[noreturn]] void fail(const std::string &problem) const
      {
        throw InputError("in " + quote(text) + ", column " + std::to_string(position + 1) + ": " +
                         problem);
      }

      const std::string text;
      const Scope &scope;
      const Knows knows;
      const std::vector<std::string> variables;
      std::size_t position = 0;
      unsigned depth = 0;
    };
  } // namespace

  TensorFormula parse_tensor(const std::string &text, const Scope &scope, const Knows knows)
  {
    return Parser(text, scope, knows).whole();
  }

  Expression parse_formula(const std::string &text, const Scope &scope, const Knows knows)
  {
    const TensorFormula formula = parse_tensor(text, scope, knows);
    if (formula.rank() > 0)
      throw InputError(quote(text) + " is " + formula.kind() + ", and a scalar is expected here");
    return formula[0];
  }
} // namespace Raspen::internal
