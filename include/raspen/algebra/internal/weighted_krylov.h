#pragma once

#include <raspen/algebra/internal/krylov.h>

namespace Raspen::internal
{
  /// As solve_krylov(), but GMRES measures each row of the residual in units of its entry in
  /// `sizes`, all of which are positive. Null stands for ones, which are all that CG can use.
  KrylovReport solve_weighted(const LinearOperator &matrix, const LinearOperator *preconditioner,
                              const Vector *sizes, const Vector &b, Vector &x,
                              const KrylovSettings &settings);
} // namespace Raspen::internal
