#include <raspen/algebra/vector.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

namespace Raspen
{
  namespace
  {
    /// Short vectors, such as a subdomain's, skip the machinery of threads.
    template <typename Work>
    void loop(const std::size_t length, const Work &work)
    {
      if (length <= internal::piece_length)
        work(0, length);
      else
        internal::for_pieces(length, std::cref(work));
    }

    template <typename Partial, typename Join>
    double reduce(const std::size_t length, const Partial &partial, const Join &join)
    {
      if (length <= internal::piece_length)
        return partial(0, length);
      std::vector<double> parts(internal::n_pieces(length));
      loop(length, [&](const std::size_t begin, const std::size_t end) {
        parts[begin / internal::piece_length] = partial(begin, end);
      });
      return std::accumulate(parts.begin(), parts.end(), 0., join);
    }
  } // namespace

  Vector::Vector(const std::size_t size, const Communicator &ranks)
    : values(new double[size]), length(size), ranks(ranks)
  {
    fill(0);
  }

  Vector::Vector(const std::initializer_list<double> entries) : Vector(entries.size())
  {
    std::copy(entries.begin(), entries.end(), begin());
  }

  Vector &Vector::operator=(const Vector &other)
  {
    if (this == &other)
      return *this;
    resize_like(other);
    loop(length, [&](const std::size_t begin, const std::size_t end) {
      std::copy(other.data() + begin, other.data() + end, data() + begin);
    });
    return *this;
  }

  Vector &Vector::operator=(Vector &&other) noexcept
  {
    swap(other);
    return *this;
  }

  void Vector::swap(Vector &other) noexcept
  {
    std::swap(values, other.values);
    std::swap(length, other.length);
    std::swap(ranks, other.ranks);
  }

  void Vector::resize_like(const Vector &other)
  {
    if (length != other.length)
      values.reset(new double[other.length]); // NOLINT(modernize-make-unique): it writes zeros
    length = other.length;
    ranks = other.ranks;
  }

  void Vector::fill(const double value)
  {
    loop(length, [&](const std::size_t begin, const std::size_t end) {
      std::fill(data() + begin, data() + end, value);
    });
  }

  void Vector::scale(const double factor)
  {
    loop(length, [factor, to = data()](const std::size_t begin, const std::size_t end) {
      for (std::size_t i = begin; i < end; ++i)
        to[i] *= factor;
    });
  }

  void Vector::add(const double a, const Vector &x)
  {
    assign(1, *this, a, x);
  }

  void Vector::assign(const double a, const Vector &x, const double b, const Vector &y)
  {
    resize_like(x);
    loop(length, [&](const std::size_t begin, const std::size_t end) {
      double *const to = data();
      const double *const first = x.data();
      const double *const second = y.data();
#pragma omp simd
      for (std::size_t i = begin; i < end; ++i)
        to[i] = a * first[i] + b * second[i];
    });
  }

  double Vector::dot(const Vector &other) const
  {
    const auto partial = [a = data(), b = other.data()](const std::size_t begin,
                                                        const std::size_t end) {
      double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
      for (std::size_t i = begin; i < end; ++i)
        sum += a[i] * b[i];
      return sum;
    };
    return ranks.sum(reduce(length, partial, std::plus<>()));
  }

  double Vector::norm() const
  {
    return std::sqrt(dot(*this));
  }

  double Vector::max_norm() const
  {
    const auto partial = [a = data()](const std::size_t begin, const std::size_t end) {
      double largest = 0;
#pragma omp simd reduction(max : largest)
      for (std::size_t i = begin; i < end; ++i)
      {
        const double size = std::isnan(a[i]) ? HUGE_VAL : std::abs(a[i]);
        largest = size > largest ? size : largest;
      }
      return largest;
    };
    return ranks.max(reduce(length, partial, [](double a, double b) { return std::max(a, b); }));
  }

  bool Vector::operator==(const Vector &other) const
  {
    return !ranks.any(!std::equal(begin(), end(), other.begin(), other.end()));
  }
} // namespace Raspen
