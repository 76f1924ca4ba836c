#pragma once

#include <string>
#include <vector>

namespace Raspen::internal
{
  /// `name(option=value, ...)`. A value stays text until its option says what it is.
  struct MethodSyntax
  {
    struct Option
    {
      std::string name;
      std::string value;
    };

    /// Throws an InputError that gives the column.
    static MethodSyntax parse(const std::string &text);

    /// The text that parse() reads.
    std::string text() const;

    std::string name;
    std::vector<Option> options;
  };
} // namespace Raspen::internal
