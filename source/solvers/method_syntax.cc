#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/solvers/internal/method_syntax.h>

#include <algorithm>

namespace Raspen::internal
{
  MethodSyntax MethodSyntax::parse(const std::string &text)
  {
    std::size_t position = 0;
    const auto fail = [&](const std::string &problem) {
      throw InputError("in " + quote(text) + ", column " + std::to_string(position + 1) + ": " +
                       problem);
    };
    const auto next = [&] {
      position = std::min(text.find_first_not_of(" \t", position), text.size());
      return text[position];
    };
    const auto read_name = [&](const std::string &what) {
      next();
      const std::size_t start = position;
      while (is_name_character(text[position]))
        ++position;
      if (position == start)
        fail("the name of " + what + " is expected");
      return text.substr(start, position - start);
    };
    const auto read_value = [&] {
      const std::size_t start = position;
      for (int depth = 0; position < text.size(); ++position)
      {
        const char c = text[position];
        if (depth == 0 && (c == ',' || c == ')'))
          break;
        depth += c == '(' || c == '{' ? 1 : c == ')' || c == '}' ? -1 : 0;
      }
      return without_braces(trim(text.substr(start, position - start)));
    };

    MethodSyntax method{read_name("a method"), {}};
    if (next() == '(')
    {
      ++position;
      while (next() != ')')
      {
        if (position == text.size())
          fail("')' is expected");
        if (!method.options.empty())
          ++position;
        const std::string option = read_name("an option");
        if (next() != '=')
          fail("'=' is expected; a list goes in braces, as in subdomains={4, 2}");
        for (const Option &earlier : method.options)
          if (earlier.name == option)
            fail("the option " + quote(option) + " is given twice");
        ++position;
        method.options.push_back({option, read_value()});
      }
      ++position;
    }
    if (next(); position < text.size())
      fail("a method has the form name(option=value, ...), and nothing follows it");
    return method;
  }

  std::string MethodSyntax::text() const
  {
    std::vector<std::string> pieces;
    for (const auto &[option, value] : options)
      pieces.push_back(option + "=" + (split(value, ',').size() > 1 ? "{" + value + "}" : value));
    return options.empty() ? name : name + "(" + join(pieces) + ")";
  }
} // namespace Raspen::internal
