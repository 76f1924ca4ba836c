// What the names in a formula mean. Both functions throw InputError.
#pragma once

#include <raspen/base/internal/formula.h>

namespace Raspen::internal
{
  /// `variables` are the scope's for `knows`.
  TensorFormula value_of_name(const std::string &name, const Scope &scope, Knows knows,
                              const std::vector<std::string> &variables);

  /// Arguments that do not suit a known function.
  struct BadArguments
  {
    std::string problem;
  };

  /// Throws BadArguments too.
  TensorFormula value_of_call(const std::string &typed, const std::vector<TensorFormula> &arguments,
                              const Scope &scope, Knows knows);
} // namespace Raspen::internal
