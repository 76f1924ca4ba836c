#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// A method as it was typed: `name(option=value, ...)`, or an operator between methods. A value
  /// stays text until its option says what it is.
  struct MethodSyntax
  {
    /// The loosest first. `-L` and `-R` bind alike.
    enum class Kind
    {
      sum,
      product,
      left,
      right,
      name
    };

    struct Option
    {
      std::string name;
      std::string value;
      std::size_t position = 0;
    };

    /// Throws an InputError that gives the column.
    static MethodSyntax parse(const std::string &text);

    /// The text that parse() reads.
    std::string text() const;

    /// A named method with one more option, unless it has that already.
    MethodSyntax with(const std::string &option, const std::string &value) const
    {
      MethodSyntax more = *this;
      if (std::none_of(options.begin(), options.end(),
                       [&](const Option &given) { return given.name == option; }))
        more.options.push_back({option, value});
      return more;
    }

    Kind kind = Kind::name;
    /// Or the operator.
    std::string name;
    /// Where that stands in the text.
    std::size_t position = 0;
    std::vector<Option> options;
    std::vector<MethodSyntax> operands;
  };

  /// Throws an InputError that points at a place in a method's text.
  [[noreturn]] void reject_method(const std::string &text, std::size_t position,
                                  const std::string &problem);
} // namespace Raspen::internal
