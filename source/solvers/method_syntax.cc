#include <raspen/base/internal/characters.h>
#include <raspen/solvers/internal/method_syntax.h>
#include <raspen/solvers/internal/schwarz_settings.h>

#include <cctype>

namespace Raspen::internal
{
  namespace
  {
    using Kind = MethodSyntax::Kind;

    class Parser
    {
    public:
      explicit Parser(const std::string &text) : text(with_plain_minus(text)) {}

      MethodSyntax whole()
      {
        MethodSyntax method = chain(Kind::sum);
        if (next(); position < text.size())
          fail(next() == ')' ? "this ')' closes nothing"
                             : "one of the operators +, *, -L and -R is expected");
        return method;
      }

    private:
      MethodSyntax chain(const Kind kind)
      {
        const char sign = kind == Kind::sum ? '+' : '*';
        const auto operand = [&] {
          return kind == Kind::sum ? chain(Kind::product) : preconditioned();
        };
        MethodSyntax first = operand();
        if (next() != sign)
          return first;
        MethodSyntax all{kind, std::string(1, sign), position, {}, {std::move(first)}};
        while (next() == sign)
        {
          ++position;
          all.operands.push_back(operand());
        }
        return all;
      }

      MethodSyntax preconditioned()
      {
        MethodSyntax method = primary();
        while (next() == '-')
        {
          const int side = std::toupper(static_cast<unsigned char>(text[position + 1]));
          if ((side != 'L' && side != 'R') || is_name_character(text[position + 2]))
            fail("-L or -R is expected, with a space after it");
          MethodSyntax both{side == 'L' ? Kind::left : Kind::right,
                            side == 'L' ? "-L" : "-R",
                            position,
                            {},
                            {std::move(method)}};
          position += 2;
          both.operands.push_back(primary());
          method = std::move(both);
        }
        return method;
      }

      MethodSyntax primary()
      {
        // This also bounds the depth of the tree, and so of the stack.
        constexpr unsigned most_parts = 200;
        if (++n_parts > most_parts)
          fail("a method may have at most " + std::to_string(most_parts) + " names and brackets");
        if (next() == '(')
        {
          ++position;
          MethodSyntax inner = chain(Kind::sum);
          if (next() != ')')
            fail("')' is expected");
          ++position;
          return inner;
        }
        MethodSyntax method;
        method.position = position;
        method.name = name_of("a method");
        if (next() == '(')
          read_options(method.options);
        return method;
      }

      void read_options(std::vector<MethodSyntax::Option> &options)
      {
        for (++position; next() != ')';)
        {
          if (position == text.size())
            fail("')' is expected");
          if (!options.empty())
            ++position;
          next();
          const std::size_t start = position;
          const std::string option = lower_case(name_of("an option"));
          if (next() != '=')
            fail("'=' is expected; a list goes in braces, as in subdomains={4, 2}");
          for (const MethodSyntax::Option &earlier : options)
            if (earlier.name == option)
              fail("the option " + quote(option) + " is given twice");
          ++position;
          options.push_back({option, value(), start});
        }
        ++position;
      }

      std::string name_of(const std::string &what)
      {
        const std::size_t start = position;
        while (is_name_character(text[position]))
          ++position;
        if (position == start)
          fail("the name of " + what + " is expected");
        return text.substr(start, position - start);
      }

      std::string value()
      {
        const std::size_t start = position;
        for (int depth = 0; position < text.size(); ++position)
        {
          const char c = text[position];
          if (depth == 0 && (c == ',' || c == ')'))
            break;
          depth += c == '(' || c == '{' ? 1 : c == ')' || c == '}' ? -1 : 0;
        }
        return without_braces(trim(text.substr(start, position - start)));
      }

      char next()
      {
        position = std::min(text.find_first_not_of(" \t", position), text.size());
        return text[position];
      }

      [[noreturn]] void fail(const std::string &problem) const
      {
        const std::optional<ForeignCharacter> foreign = first_foreign_character(text);
        reject_method(text, position,
                      foreign && foreign->position == position ? foreign->complaint : problem);
      }

      const std::string text;
      std::size_t position = 0;
      unsigned n_parts = 0;
    };

    Kind strength(const Kind kind)
    {
      return kind == Kind::right ? Kind::left : kind;
    }
  } // namespace

  void reject_method(const std::string &text, const std::size_t position,
                     const std::string &problem)
  {
    // Positions are those in the text as it was parsed.
    const std::string parsed = with_plain_minus(text);
    const std::size_t first =
      start_of_character(parsed, std::min(position > 60 ? position - 60 : 0, parsed.size()));
    throw InputError("column " + std::to_string(position + 1) + ": " + problem + "\n  " +
                     quote(parsed.substr(first)) + "\n   " + std::string(position - first, ' ') +
                     "^");
  }

  MethodSyntax MethodSyntax::parse(const std::string &text)
  {
    return Parser(text).whole();
  }

  std::string MethodSyntax::text() const
  {
    std::vector<std::string> pieces;
    for (const MethodSyntax &operand : operands)
    {
      const bool groups_itself = strength(operand.kind) > strength(kind) ||
                                 (pieces.empty() && strength(operand.kind) == Kind::left);
      pieces.push_back(groups_itself ? operand.text() : "(" + operand.text() + ")");
    }
    if (kind != Kind::name)
      return join(pieces, " " + name + " ");
    for (const Option &option : options)
      pieces.push_back(
        option.name + "=" +
        (split(option.value, ',').size() > 1 ? "{" + option.value + "}" : option.value));
    return options.empty() ? name : name + "(" + join(pieces) + ")";
  }
} // namespace Raspen::internal
