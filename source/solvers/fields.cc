#include <raspen/solvers/internal/fields.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    enum class Slopes
    {
      included,
      excluded
    };

    Extremes extremes_among(const Vector &v, const FieldLayout &layout, const Slopes slopes)
    {
      // With the lowest values negated, one reduction finds all.
      const std::size_t n = layout.n_fields();
      std::vector<double> all(2 * n, -HUGE_VAL);
      // A stretch of whole nodes, along which the comparisons run side by side.
      const std::size_t stretch = 32 * n;
      std::vector<double> highs(layout.has_blocks() ? std::min(stretch, v.size()) : 0, -HUGE_VAL);
      std::vector<double> lows = highs;
      for (std::size_t first = 0; layout.has_blocks() && first < v.size(); first += stretch)
      {
        const double *__restrict const values = v.data() + first;
        double *__restrict const high = highs.data();
        double *__restrict const low = lows.data();
        for (std::size_t k = 0, end = std::min(stretch, v.size() - first); k < end; ++k)
        {
          const double value = std::isnan(values[k]) ? HUGE_VAL : values[k];
          high[k] = value > high[k] ? value : high[k];
          low[k] = -value > low[k] ? -value : low[k];
        }
      }
      for (std::size_t k = 0; k < highs.size(); ++k)
      {
        all[k % n] = std::max(all[k % n], highs[k]);
        all[n + k % n] = std::max(all[n + k % n], lows[k]);
      }
      for (std::size_t i = 0; !layout.has_blocks() && i < v.size(); ++i)
        if (slopes == Slopes::included || !layout.is_slope(i))
        {
          const double value = std::isnan(v[i]) ? HUGE_VAL : v[i];
          const std::size_t field = layout.field_of(i);
          all[field] = std::max(all[field], value);
          all[n + field] = std::max(all[n + field], -value);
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

    template <typename Term>
    ByField sums_of(const Vector &v, const FieldLayout &layout, const Term &term)
    {
      ByField sums(layout.n_fields());
      for (unsigned field = 0; field < sums.size(); ++field)
      {
        double sum = 0;
        layout.for_each(field, v.size(), [&](const std::size_t i) { sum += term(v[i]); });
        sums[field] = sum;
      }
      v.communicator().sum(sums);
      return sums;
    }
  } // namespace

  Extremes extremes_of(const Vector &v, const FieldLayout &layout)
  {
    return extremes_among(v, layout, Slopes::excluded);
  }

  ByField max_norms(const Vector &v, const FieldLayout &layout)
  {
    auto [lowest, norms] = extremes_among(v, layout, Slopes::included);
    for (std::size_t field = 0; field < norms.size(); ++field)
      norms[field] = std::max({0., norms[field], -lowest[field]});
    return norms;
  }

  ByField ranges(const Vector &v, const FieldLayout &layout)
  {
    auto [lowest, widths] = extremes_of(v, layout);
    for (std::size_t field = 0; field < widths.size(); ++field)
      widths[field] = std::max(0., widths[field] - lowest[field]);
    return widths;
  }

  ByField euclidean_norms(const Vector &v, const FieldLayout &layout)
  {
    ByField norms = sums_of(v, layout, [](const double value) { return value * value; });
    for (double &norm : norms)
      norm = std::sqrt(norm);
    return norms;
  }

  ByField absolute_sums(const Vector &v, const FieldLayout &layout)
  {
    return sums_of(v, layout, [](const double value) { return std::abs(value); });
  }

  Vector constants_like(const Vector &like, const FieldLayout &layout, const ByField &values)
  {
    Vector v;
    v.resize_like(like);
    for (unsigned field = 0; field < values.size(); ++field)
      layout.for_each(field, v.size(), [&](const std::size_t i) { v[i] = values[field]; });
    return v;
  }

  Vector constant_of(const Vector &like, const FieldLayout &layout, const unsigned field)
  {
    Vector v(like.size(), like.communicator());
    layout.for_each(field, v.size(),
                    [&](const std::size_t i) { v[i] = layout.is_slope(i) ? 0 : 1; });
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
