#pragma once

#include <raspen/algebra/vector.h>

namespace Raspen
{
  /// A linear map that can be applied to a vector.
  class LinearOperator
  {
  public:
    virtual ~LinearOperator() = default;

    /// result = A x. Both have the right size already and are different vectors.
    virtual void apply(const Vector &x, Vector &result) const = 0;
  };
} // namespace Raspen
