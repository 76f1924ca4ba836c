#include <raspen/base/errors.h>
#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/formula.h>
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

    Expression select(const Expression &condition, const Expression &a, const Expression &b)
    {
      return combine(Operation::select, {condition, a, b});
    }

    Expression negation(const Expression &a)
    {
      return select(a, number(0), number(1));
    }

    Expression truth(const Expression &a)
    {
      return select(a, number(1), number(0));
    }

    std::vector<std::string> function_names()
    {
      std::vector<std::string> names = {"if",  "pow", "atan2", "min",      "max",
                                        "sum", "avg", "rand",  "rand_seed"};
      for (const ElementaryFunction &function : elementary_functions())
        names.emplace_back(function.name);
      return names;
    }

    bool is_function(const std::string &name)
    {
      static const std::vector<std::string> names = function_names();
      return std::find(names.begin(), names.end(), name) != names.end();
    }

    /// Recursive descent, with one function for each level of precedence, the loosest first.
    class Parser
    {
    public:
      Parser(const std::string &text, const Scope &scope, const Knows knows)
        : text(with_plain_minus(text)), scope(scope), variables(scope.variables(knows))
      {}

      Expression whole()
      {
        if (at_end())
          throw InputError("a number or a formula is missing");
        if (const std::optional<ForeignCharacter> foreign = first_foreign_character(text))
        {
          position = foreign->position;
          fail(foreign->complaint);
        }
        Expression result = conditional();
        if (peek(","))
          fail("one formula is expected here; decimals take a point, and ';' separates components");
        if (peek("="))
          fail("a lone '='; write '==' to compare");
        if (!at_end())
          fail(peek(")") ? "this ')' closes nothing" : "an operator is missing");
        return result;
      }

    private:
      Expression conditional()
      {
        Expression condition = disjunction();
        if (!accept("?"))
          return condition;
        const Nesting nesting(*this);
        const Expression if_true = conditional();
        expect(":");
        return checked(select(condition, if_true, conditional()));
      }

      Expression disjunction()
      {
        Expression result = conjunction();
        while (accept("||") || accept("|"))
          result = checked(select(result, number(1), truth(conjunction())));
        return result;
      }

      Expression conjunction()
      {
        Expression result = comparison();
        while (accept("&&") || accept("&"))
          result = checked(select(result, truth(comparison()), number(0)));
        return result;
      }

      Expression comparison()
      {
        Expression left = sum();
        Expression result;
        if (accept("<="))
          result = combine(Operation::less_or_equal, {left, sum()});
        else if (accept(">="))
          result = combine(Operation::less_or_equal, {sum(), left});
        else if (accept("<"))
          result = combine(Operation::less, {left, sum()});
        else if (accept(">"))
          result = combine(Operation::less, {sum(), left});
        else if (accept("=="))
          result = combine(Operation::equal, {left, sum()});
        else if (accept("!="))
          result = negation(combine(Operation::equal, {left, sum()}));
        else
          return left;
        if (peek("<") || peek(">") || peek("==") || peek("!="))
          fail("comparisons cannot be chained; write 'a < b && b < c'");
        return result;
      }

      Expression sum()
      {
        Expression result = product();
        while (true)
          if (accept("+"))
            result = checked(result + product());
          else if (accept("-"))
            result = checked(result - product());
          else
            return result;
      }

      Expression product()
      {
        Expression result = signed_power();
        while (true)
          if (peek("**"))
            fail("powers are written with '^'");
          else if (accept("*"))
            result = checked(result * signed_power());
          else if (accept("/"))
            result = checked(result / signed_power());
          else
            return result;
      }

      Expression signed_power()
      {
        const Nesting nesting(*this);
        if (accept("-"))
          return -signed_power();
        if (accept("+"))
          return signed_power();
        const Expression base = operand();
        return checked(accept("^") ? combine(Operation::power, {base, signed_power()}) : base);
      }

      Expression operand()
      {
        if (accept("("))
        {
          Expression inner = conditional();
          expect(")");
          return inner;
        }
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
        return accept("(") ? function_call(name) : named(name);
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

      /// A definition may use only what the formula that uses it may.
      Expression defined(const std::string &name, const Expression &definition) const
      {
        const std::vector<std::string> all = scope.variables(Knows::boundary_state);
        for (unsigned v = 0; v < all.size(); ++v)
          if ((v >= variables.size() || variables[v].empty()) && uses(definition, v, v))
            throw InputError("this entry cannot depend on " + quote(all[v]) + ", which " +
                             quote(name) + " does");
        return definition;
      }

      Expression named(const std::string &name) const
      {
        if (const auto found = scope.by_material.find(name);
            found != scope.by_material.end() && !variables.empty())
          return found->second;
        if (const auto found = scope.definitions.find(name); found != scope.definitions.end())
          return defined(name, found->second);
        if (scope.tables.count(name) > 0)
          throw InputError("the table " + quote(name) + " is a function; write " + name + "(...)");
        if (const auto constant = scope.constants.find(name); constant != scope.constants.end())
          return number(constant->second);
        if (const auto found = std::find(variables.begin(), variables.end(), name);
            found != variables.end())
          return variable(found - variables.begin());
        if (same_name(name, "pi") || name == "_pi")
          return number(M_PI);
        if (name == "_e")
          return number(M_E);

        std::vector<std::string> known;
        for (const auto &constant : scope.constants)
          known.push_back(constant.first);
        for (const auto &definition : scope.definitions)
          known.push_back(definition.first);
        std::copy_if(variables.begin(), variables.end(), std::back_inserter(known),
                     [](const std::string &variable) { return !variable.empty(); });
        known.emplace_back("pi");
        const std::vector<std::string> all = scope.variables(Knows::boundary_state);
        if (std::find(all.begin(), all.end(), name) != all.end())
          throw InputError("this entry cannot depend on " + quote(name) + "; it may use " +
                           join(known));
        throw InputError(unknown_name("name", name, known) + "\nTo define it, write " +
                         quote("set Constants = " + name + " = 1") + " outside all sections, or " +
                         quote("set " + name + " = FORMULA") + " in the section Definitions.");
      }

      Expression function_call(std::string name)
      {
        if (scope.tables.count(name) == 0 && is_function(lower_case(name)))
          name = lower_case(name);
        std::vector<Expression> arguments;
        if (!peek(")"))
          do
            arguments.push_back(conditional());
          while (accept(","));
        expect(")");
        const auto takes = [&](const std::size_t n) {
          if (arguments.size() != n)
            fail(quote(name) + " takes " + std::to_string(n) + " argument(s)");
        };

        if (const auto table = scope.tables.find(name); table != scope.tables.end())
        {
          takes(1);
          return call(table->second, 0, arguments[0]);
        }

        if (!is_function(name))
        {
          std::vector<std::string> known = function_names();
          for (const auto &table : scope.tables)
            known.push_back(table.first);
          throw InputError(
            unknown_name("function", name, known) + "\nTo define it, write " +
            quote("set " + name + " = table(FILE)") +
            " in the section Definitions. A formula defined there takes no arguments.");
        }

        if (name == "min" || name == "max" || name == "sum" || name == "avg")
          return reduction(name, arguments);
        if (name == "if")
        {
          takes(3);
          return select(call("int", arguments[0]), arguments[1], arguments[2]);
        }
        if (name == "pow" || name == "atan2")
        {
          takes(2);
          return combine(name == "pow" ? Operation::power : Operation::atan2, arguments);
        }
        if (name == "rand" || name == "rand_seed")
        {
          takes(name == "rand" ? 0 : 1);
          return random_field(arguments.empty() ? number(0) : arguments[0]);
        }
        takes(1);
        return call(name, arguments[0]);
      }

      Expression reduction(const std::string &name, const std::vector<Expression> &arguments) const
      {
        if (arguments.empty())
          fail(quote(name) + " takes at least one argument");
        Expression result = arguments[0];
        for (auto next = arguments.begin() + 1; next != arguments.end(); ++next)
          if (name == "min")
            result = checked(select(combine(Operation::less, {*next, result}), *next, result));
          else if (name == "max")
            result = checked(select(combine(Operation::less, {result, *next}), *next, result));
          else
            result = checked(result + *next);
        return name == "avg" ? result / number(static_cast<double>(arguments.size())) : result;
      }

      /// Random in space but a true function of it, so all ranks and subdomains see the same field.
      Expression random_field(Expression seed) const
      {
        for (unsigned d = 0; d < 3; ++d)
          seed = combine(Operation::scramble,
                         {seed, variables.empty() ? number(0) : variable(Variable::x + d)});
        return seed;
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

      Expression checked(Expression expression) const
      {
        if (expression->depth > deepest_tree)
          fail("more than " + std::to_string(deepest_tree) + " operations in a row");
        return expression;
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
      const std::vector<std::string> variables;
      std::size_t position = 0;
      unsigned depth = 0;
    };
  } // namespace

  std::vector<std::string> Scope::variables(const Knows knows) const
  {
    if (knows == Knows::nothing)
      return {};
    std::vector<std::string> names = {"x", "y", "z", "t", "material"};
    if (knows == Knows::position)
      return names;
    for (const char *component : {"n_x", "n_y", "n_z"})
      names.emplace_back(knows == Knows::boundary_state ? component : "");
    for (const std::string &field : fields)
      names.insert(names.end(), {field, field + "_x", field + "_y", field + "_z"});
    return names;
  }

  Expression parse_formula(const std::string &text, const Scope &scope, const Knows knows)
  {
    return Parser(text, scope, knows).whole();
  }
} // namespace Raspen::internal
