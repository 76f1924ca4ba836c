#pragma once

#include <raspen/algebra/vector.h>

#include <vector>

namespace Raspen
{
  class SparseMatrix;

  /// A linear map that can be applied to a vector.
  class LinearOperator
  {
  public:
    virtual ~LinearOperator() = default;

    /// result = A x. Both have the right size already and are different vectors.
    virtual void apply(const Vector &x, Vector &result) const = 0;

    /// Its entries; null if it has only products.
    virtual const SparseMatrix *as_matrix() const { return nullptr; }

    /// If it is I - G, and G reads only a few entries of a vector: this rank's positions of those.
    virtual const std::vector<unsigned> *skeleton() const { return nullptr; }
  };
} // namespace Raspen
