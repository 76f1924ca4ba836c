#include <raspen/solvers/internal/fields.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  Extremes extremes_of(const Vector &v, const std::size_t n)
  {
    // With the lowest values negated, one reduction finds all.
    std::vector<double> all(2 * n);
    for (std::size_t field = 0; field < n; ++field)
    {
      double high = -HUGE_VAL;
      double low = -HUGE_VAL;
#pragma omp simd reduction(max : high, low)
      for (std::size_t i = field; i < v.size(); i += n)
      {
        const double value = std::isnan(v[i]) ? HUGE_VAL : v[i];
        high = value > high ? value : high;
        low = -value > low ? -value : low;
      }
      all[field] = high;
      all[n + field] = low;
    }
    v.communicator().max(all);
    Extremes extremes;
    for (std::size_t field = 0; field < n; ++field)
    {
      extremes.lowest.push_back(-all[n + field]);
      extremes.highest.push_back(all[field]);
    }
    return extremes;
  }

  ByField max_norms(const Vector &v, const std::size_t n_fields)
  {
    auto [lowest, norms] = extremes_of(v, n_fields);
    for (std::size_t field = 0; field < n_fields; ++field)
      norms[field] = std::max({0., norms[field], -lowest[field]});
    return norms;
  }

  ByField ranges(const Vector &v, const std::size_t n_fields)
  {
    auto [lowest, widths] = extremes_of(v, n_fields);
    for (std::size_t field = 0; field < n_fields; ++field)
      widths[field] = std::max(0., widths[field] - lowest[field]);
    return widths;
  }

  namespace
  {
    template <typename Term>
    ByField sums_of(const Vector &v, const std::size_t n_fields, const Term &term)
    {
      ByField sums(n_fields);
      for (std::size_t field = 0; field < n_fields; ++field)
      {
        double sum = 0;
        for (std::size_t i = field; i < v.size(); i += n_fields)
          sum += term(v[i]);
        sums[field] = sum;
      }
      v.communicator().sum(sums);
      return sums;
    }
  } // namespace

  ByField euclidean_norms(const Vector &v, const std::size_t n_fields)
  {
    ByField norms = sums_of(v, n_fields, [](const double value) { return value * value; });
    for (double &norm : norms)
      norm = std::sqrt(norm);
    return norms;
  }

  ByField absolute_sums(const Vector &v, const std::size_t n_fields)
  {
    return sums_of(v, n_fields, [](const double value) { return std::abs(value); });
  }

  Vector constants_like(const Vector &like, const ByField &values)
  {
    Vector v;
    v.resize_like(like);
    for (std::size_t field = 0; field < values.size(); ++field)
      for (std::size_t i = field; i < v.size(); i += values.size())
        v[i] = values[field];
    return v;
  }

  double largest_ratio(const ByField &values, const ByField &sizes)
  {
    double largest = 0;
    for (std::size_t field = 0; field < values.size(); ++field)
      if (const double ratio = values[field] / sizes[field]; values[field] != 0)
        largest = std::max(largest, std::isnan(ratio) ? HUGE_VAL : ratio);
    return largest;
  }

  ByField larger(ByField a, const ByField &b)
  {
    for (std::size_t field = 0; field < a.size(); ++field)
      a[field] = std::max(a[field], b[field]);
    return a;
  }
} // namespace Raspen::internal
