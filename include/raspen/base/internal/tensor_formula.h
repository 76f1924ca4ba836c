#pragma once

#include <raspen/base/internal/expression.h>

#include <functional>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// A scalar, a vector or a tensor of expressions. Where shapes do not fit, all that follows
  /// throws InputError.
  struct TensorFormula
  {
    TensorFormula(Expression scalar = nullptr) : components{std::move(scalar)} {}

    /// With `component(k)` for each, by rows.
    TensorFormula(std::vector<unsigned> shape,
                  const std::function<Expression(unsigned)> &component);

    unsigned rank() const { return shape.size(); }
    const Expression &scalar() const;
    const Expression &operator[](const unsigned k) const { return components[k]; }
    const Expression &operator()(const unsigned row, const unsigned column) const
    {
      return components[row * shape[1] + column];
    }

    /// The same shape, with a function of each component.
    TensorFormula map(const std::function<Expression(const Expression &)> &function) const;

    /// "a scalar", "a vector of 2" or "a 2 x 2 tensor".
    std::string kind() const;

    /// Empty for a scalar.
    std::vector<unsigned> shape;
    std::vector<Expression> components;
  };

  TensorFormula operator+(const TensorFormula &a, const TensorFormula &b);
  TensorFormula operator-(const TensorFormula &a, const TensorFormula &b);

  /// Sums over the last index of a and the first of b, unless one of them is a scalar. A vector of
  /// 2 may stand for one of 3 that ends in 0.
  TensorFormula operator*(const TensorFormula &a, const TensorFormula &b);
  TensorFormula operator/(const TensorFormula &a, const TensorFormula &b);
  TensorFormula select(const Expression &condition, const TensorFormula &a, const TensorFormula &b);

  /// Sums over all indices.
  Expression inner(const TensorFormula &a, const TensorFormula &b);
  TensorFormula outer(const TensorFormula &a, const TensorFormula &b);

  TensorFormula identity(unsigned size);
  TensorFormula transpose(const TensorFormula &a);
  Expression trace(const TensorFormula &a);
  Expression determinant(const TensorFormula &a);
  TensorFormula cofactors(const TensorFormula &a);

  /// The vector whose k-th component is a(i, j) - a(j, i), with i, j and k in cyclic order. In
  /// 2D it is its last component.
  TensorFormula axial(const TensorFormula &a);

  /// With three components along each index; the new ones are zero.
  TensorFormula in_3d(const TensorFormula &a);
} // namespace Raspen::internal
