#pragma once

#include <raspen/base/internal/section.h>
#include <raspen/base/internal/text.h>
#include <raspen/base/range.h>

#include <optional>
#include <string>
#include <utility>
#include <vector>

/// The types of entries. Wherever a number is expected, a formula of the constants will do.
namespace Raspen::internal::Types
{
  Type<std::string> text(const std::string &allowed = "text");
  Type<double> real(const Range &range = {});
  Type<unsigned> integer(unsigned minimum, unsigned maximum = 1'000'000'000);
  Type<bool> boolean();
  Type<Expression> formula(Knows knows);

  /// One which, where it is a plain number, must lie in the range.
  Type<Expression> formula(const Range &range, Knows knows = Knows::position);

  /// A scalar, a vector or a tensor.
  Type<TensorFormula> tensor(Knows knows);

  /// Formulas separated by ';', among which a vector stands for its components.
  Type<std::vector<Expression>> components(Knows knows);

  /// Such as "a number > 0".
  std::string in_words(const Range &range);

  template <typename Enum>
  struct Choice
  {
    std::string name;
    Enum value;
  };

  template <typename Enum>
  Type<Enum> choice(const std::vector<Choice<Enum>> &choices)
  {
    std::vector<std::string> names;
    names.reserve(choices.size());
    for (const auto &candidate : choices)
      names.push_back(candidate.name);
    return {join(names, " | "), [choices, names](const std::string &given, const Scope &) {
              for (const auto &candidate : choices)
                if (same_name(candidate.name, given))
                  return candidate.value;
              throw InputError(unknown_name("value", given, names));
            }};
  }

  /// Any number of values, or none.
  template <typename T>
  Type<std::vector<T>> list(const Type<T> &item, const char separator = ',')
  {
    return {"a list separated by '" + std::string(1, separator) + "', each " + item.allowed,
            [item, separator](const std::string &given, const Scope &scope) {
              std::vector<T> values;
              for (const std::string &piece : split(given, separator))
                values.push_back(item.parse(piece, scope));
              return values;
            }};
  }

  /// A value, or a word such as "auto" that stands for none.
  template <typename T>
  Type<std::optional<T>> optional(const Type<T> &item, const std::string &word = "")
  {
    const std::string allowed = (word.empty() ? "empty" : word) + ", or " + item.allowed;
    return {allowed, [=](const std::string &given, const Scope &scope) -> std::optional<T> {
              if (same_name(given, word))
                return std::nullopt;
              try
              {
                return item.parse(given, scope);
              }
              catch (const InputError &error)
              {
                if (word.empty())
                  throw;
                throw InputError(error.what() + ("\nThe entry also takes " + quote(word) + "."));
              }
            }};
  }
} // namespace Raspen::internal::Types
