#pragma once

#include <raspen/algebra/linear_operator.h>

#include <functional>
#include <utility>

namespace Raspen::internal
{
  /// (x, result) -> result = A x, as in LinearOperator::apply().
  using LinearMap = std::function<void(const Vector &, Vector &)>;

  inline LinearMap map_of(const LinearOperator &matrix)
  {
    return [&matrix](const Vector &x, Vector &result) { matrix.apply(x, result); };
  }

  class FunctionOperator : public LinearOperator
  {
  public:
    explicit FunctionOperator(LinearMap map) : map(std::move(map)) {}

    void apply(const Vector &x, Vector &result) const override { map(x, result); }

  private:
    LinearMap map;
  };
} // namespace Raspen::internal
