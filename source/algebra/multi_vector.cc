#include <raspen/algebra/internal/multi_vector.h>
#include <raspen/base/errors.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <array>
#include <cmath>

// Both kernels take four columns at a time through a piece of x, which stays in the cache. The
// basis is thus read from memory once, in several streams.

namespace Raspen::internal
{
  namespace
  {
    template <int n>
    void add_dots(const double *const *columns, const double *x, const std::size_t begin,
                  const std::size_t end, double *result)
    {
      const double *const a = columns[0];
      const double *const b = columns[1 % n];
      const double *const c = columns[2 % n];
      const double *const d = columns[3 % n];
      double xa = 0;
      double xb = 0;
      double xc = 0;
      double xd = 0;
#pragma omp simd reduction(+ : xa, xb, xc, xd) simdlen(8)
      for (std::size_t i = begin; i < end; ++i)
      {
        xa += a[i] * x[i];
        if constexpr (n == 4)
        {
          xb += b[i] * x[i];
          xc += c[i] * x[i];
          xd += d[i] * x[i];
        }
      }
      std::copy_n(std::array<double, 4>{xa, xb, xc, xd}.begin(), n, result);
    }

    template <int n>
    void add_columns(const double *const *columns, const double *weights, const std::size_t begin,
                     const std::size_t end, double *x)
    {
      std::array<double, n> w{};
      std::array<const double *, n> from{};
      std::copy_n(weights, n, w.begin());
      std::copy_n(columns, n, from.begin());
#pragma omp simd
      for (std::size_t i = begin; i < end; ++i)
      {
        double sum = x[i];
        for (int j = 0; j < n; ++j)
          sum += w[j] * from[j][i];
        x[i] = sum;
      }
    }
  } // namespace

  MultiVector::MultiVector(const Vector &column)
    : length(column.size()),
      n_global(static_cast<std::ptrdiff_t>(column.communicator().count(column.size()))),
      ranks(column.communicator()), columns{std::make_shared<std::optional<Vector>>(column)}
  {}

  MultiVector MultiVector::blank(const int n) const
  {
    MultiVector result = view({});
    for (int j = 0; j < n; ++j)
      result.columns.push_back(std::make_shared<std::optional<Vector>>());
    return result;
  }

  MultiVector MultiVector::view(const std::vector<int> &indices) const
  {
    MultiVector result(length, n_global, ranks);
    for (const int index : indices)
      result.columns.push_back(columns[index]);
    return result;
  }

  Vector &MultiVector::operator[](const int column) const
  {
    std::optional<Vector> &vector = *columns[column];
    return vector ? *vector : vector.emplace(length, ranks);
  }

  std::vector<const double *> MultiVector::column_data() const
  {
    std::vector<const double *> result(columns.size());
    for (int j = 0; j < n_columns(); ++j)
      result[j] = (*this)[j].data();
    return result;
  }

  std::vector<double> MultiVector::dots(const Vector &x) const
  {
    const std::vector<const double *> data = column_data();
    const std::size_t n = data.size();
    std::vector<double> parts(n * n_pieces(length));
    for_pieces(length, [&](const std::size_t begin, const std::size_t end) {
      double *const part = parts.data() + begin / piece_length * n;
      std::size_t j = 0;
      for (; j + 4 <= n; j += 4)
        add_dots<4>(&data[j], x.data(), begin, end, part + j);
      for (; j < n; ++j)
        add_dots<1>(&data[j], x.data(), begin, end, part + j);
    });

    std::vector<double> result(n, 0.);
    for (std::size_t first = 0; first < parts.size(); first += n)
      for (std::size_t j = 0; j < n; ++j)
        result[j] += parts[first + j];
    ranks.sum(result);
    if (!std::all_of(result.begin(), result.end(), [](double v) { return std::isfinite(v); }))
      throw NumericalFailure("the linear solver met a value that is not finite (NaN or infinity)");
    return result;
  }

  void MultiVector::combine(const double alpha, const double *weights, const double beta,
                            Vector &x) const
  {
    const std::vector<const double *> data = column_data();
    std::vector<double> scaled(weights, weights + data.size());
    for (double &weight : scaled)
      weight *= alpha;
    for_pieces(length, [&](const std::size_t begin, const std::size_t end) {
      if (beta != 1)
        for (std::size_t i = begin; i < end; ++i)
          x[i] = beta == 0 ? 0 : beta * x[i];
      std::size_t j = 0;
      for (; j + 4 <= data.size(); j += 4)
        add_columns<4>(&data[j], &scaled[j], begin, end, x.data());
      for (; j < data.size(); ++j)
        add_columns<1>(&data[j], &scaled[j], begin, end, x.data());
    });
  }
} // namespace Raspen::internal
