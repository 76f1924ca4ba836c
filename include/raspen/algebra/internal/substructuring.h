#pragma once

#include <raspen/algebra/internal/krylov.h>

#include <vector>

namespace Raspen::internal
{
  /// An operator I - G in which G may read only a few entries of a vector, its skeleton.
  class SubstructuredOperator : public LinearOperator
  {
  public:
    /// This rank's positions on the skeleton; null if solvers are not to make use of it.
    virtual const std::vector<unsigned> *skeleton() const = 0;
  };

  /// Solves (I - G) x = b by a Krylov method on the skeleton alone. One more product then gives
  /// x = b + G x everywhere.
  KrylovReport solve_on_skeleton(const SubstructuredOperator &matrix, const Vector &b, Vector &x,
                                 const KrylovSettings &settings);
} // namespace Raspen::internal
