// Numbers by field. All ranks call these.

#pragma once

#include <raspen/algebra/internal/field_layout.h>
#include <raspen/algebra/vector.h>

#include <vector>

namespace Raspen::internal
{
  using ByField = std::vector<double>;

  /// Infinite for a field with a NaN.
  ByField max_norms(const Vector &v, const FieldLayout &layout);
  ByField euclidean_norms(const Vector &v, const FieldLayout &layout);
  ByField absolute_sums(const Vector &v, const FieldLayout &layout);

  struct Extremes
  {
    ByField lowest;
    ByField highest;
  };

  /// Of the values; slopes do not count.
  Extremes extremes_of(const Vector &v, const FieldLayout &layout);

  /// The largest value less the smallest.
  ByField ranges(const Vector &v, const FieldLayout &layout);

  /// A vector like this one, in which all entries of a field have its number.
  Vector constants_like(const Vector &like, const FieldLayout &layout, const ByField &values);

  /// The constant 1 of one field.
  Vector constant_of(const Vector &like, const FieldLayout &layout, unsigned field);

  /// The largest value in units of its field's size.
  double largest_ratio(const ByField &values, const ByField &sizes);

  /// Each field's larger number.
  ByField larger(ByField a, const ByField &b);
} // namespace Raspen::internal
