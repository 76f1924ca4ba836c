#pragma once

#include <raspen/base/internal/formula.h>

namespace Raspen::internal
{
  /// A function of formulas whose arguments or values may be vectors and tensors.
  struct TensorFunction
  {
    using Arguments = std::vector<TensorFormula>;

    const char *name;
    unsigned n_arguments;
    /// Throws InputError.
    TensorFormula (*apply)(const Arguments &, const Scope &);
  };

  const std::vector<TensorFunction> &tensor_functions();
} // namespace Raspen::internal
