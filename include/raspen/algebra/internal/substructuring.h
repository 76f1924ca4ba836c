#pragma once

#include <raspen/algebra/internal/krylov.h>

#include <vector>

namespace Raspen::internal
{
  /// Solves (I - G) x = b by a Krylov method on the skeleton alone. One more product then gives
  /// x = b + G x everywhere. For `sizes`, see solve_weighted().
  KrylovReport solve_on_skeleton(const LinearOperator &matrix, const Vector *sizes, const Vector &b,
                                 Vector &x, const KrylovSettings &settings);
} // namespace Raspen::internal
