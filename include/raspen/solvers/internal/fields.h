// Numbers by field, for vectors whose entry i belongs to field i % n. All ranks call these.

#pragma once

#include <raspen/algebra/vector.h>

#include <vector>

namespace Raspen::internal
{
  using ByField = std::vector<double>;

  /// Infinite for a field with a NaN.
  ByField max_norms(const Vector &v, std::size_t n_fields);
  ByField euclidean_norms(const Vector &v, std::size_t n_fields);
  ByField absolute_sums(const Vector &v, std::size_t n_fields);

  struct Extremes
  {
    ByField lowest;
    ByField highest;
  };

  Extremes extremes_of(const Vector &v, std::size_t n_fields);

  /// The largest value less the smallest.
  ByField ranges(const Vector &v, std::size_t n_fields);

  /// A vector like this one, in which each field has its number.
  Vector constants_like(const Vector &like, const ByField &values);

  /// The largest value in units of its field's size.
  double largest_ratio(const ByField &values, const ByField &sizes);

  /// Each field's larger number.
  ByField larger(ByField a, const ByField &b);
} // namespace Raspen::internal
