#pragma once

#include <raspen/base/internal/vector_math.h>

#include <deal.II/base/template_constraints.h>
#include <deal.II/base/tensor.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

namespace Raspen
{
  /// A value with its derivatives along n directions: the number type with which models are
  /// differentiated. Unlike Sacado's it has no expression templates, so `auto` is safe in a model
  /// and the compiler can treat several points at once.
  template <int n>
  struct Dual
  {
    double value = 0;
    std::array<double, n> derivative{};

    constexpr Dual() = default;
    constexpr Dual(const double constant) : value(constant) {}

    /// The independent variable of a direction.
    static Dual variable(const double value, const int direction)
    {
      Dual result(value);
      result.derivative[direction] = 1;
      return result;
    }

    /// f(this), from f and f' at the value.
    Dual chain(const double f, const double slope) const { return combine(f, slope, *this); }

    /// As chain(), where f' may be infinite: a direction in which this does not vary gives 0.
    Dual guarded_chain(const double f, const double slope) const
    {
      Dual result(f);
      for (int i = 0; i < n; ++i)
        result.derivative[i] = derivative[i] == 0 ? 0 : slope * derivative[i];
      return result;
    }

    /// f(x), from f and f'.
    static Dual combine(const double f, const double by_x, const Dual &x)
    {
      Dual result(f);
      for (int i = 0; i < n; ++i)
        result.derivative[i] = by_x * x.derivative[i];
      return result;
    }

    /// f(x, y), from f and its partial derivatives.
    static Dual combine(const double f, const double by_x, const Dual &x, const double by_y,
                        const Dual &y)
    {
      Dual result(f);
      for (int i = 0; i < n; ++i)
        result.derivative[i] = by_x * x.derivative[i] + by_y * y.derivative[i];
      return result;
    }

    // clang-format off
    friend Dual operator+(const Dual &a) { return a; }
    friend Dual operator-(const Dual &a) { return a.chain(-a.value, -1); }

    friend Dual operator+(const Dual &a, const Dual &b) { return combine(a.value + b.value, 1, a, 1, b); }
    friend Dual operator-(const Dual &a, const Dual &b) { return combine(a.value - b.value, 1, a, -1, b); }
    friend Dual operator*(const Dual &a, const Dual &b) { return combine(a.value * b.value, b.value, a, a.value, b); }
    friend Dual operator/(const Dual &a, const Dual &b) { return a * (1. / b); }

    friend Dual operator+(const Dual &a, const double b) { return a.chain(a.value + b, 1); }
    friend Dual operator-(const Dual &a, const double b) { return a.chain(a.value - b, 1); }
    friend Dual operator*(const Dual &a, const double b) { return a.chain(a.value * b, b); }
    friend Dual operator/(const Dual &a, const double b) { return a * (1 / b); }

    friend Dual operator+(const double a, const Dual &b) { return b + a; }
    friend Dual operator-(const double a, const Dual &b) { return b.chain(a - b.value, -1); }
    friend Dual operator*(const double a, const Dual &b) { return b * a; }
    friend Dual operator/(const double a, const Dual &b) { const double r = 1 / b.value; return b.chain(a * r, -a * r * r); }

    template <typename T> Dual &operator+=(const T &other) { return *this = *this + other; }
    template <typename T> Dual &operator-=(const T &other) { return *this = *this - other; }
    template <typename T> Dual &operator*=(const T &other) { return *this = *this * other; }
    template <typename T> Dual &operator/=(const T &other) { return *this = *this / other; }

    // Comparisons see the values, so a branch is differentiated as it is taken.
    friend bool operator<(const Dual &a, const Dual &b) { return a.value < b.value; }
    friend bool operator>(const Dual &a, const Dual &b) { return a.value > b.value; }
    friend bool operator<=(const Dual &a, const Dual &b) { return a.value <= b.value; }
    friend bool operator>=(const Dual &a, const Dual &b) { return a.value >= b.value; }
    friend bool operator==(const Dual &a, const Dual &b) { return a.value == b.value; }
    friend bool operator!=(const Dual &a, const Dual &b) { return a.value != b.value; }
    friend Dual min(const Dual &a, const Dual &b) { return b < a ? b : a; }
    friend Dual max(const Dual &a, const Dual &b) { return a < b ? b : a; }

    friend Dual abs(const Dual &a) { return a.chain(std::abs(a.value), a.value > 0 ? 1 : a.value < 0 ? -1 : 0); }
    friend Dual sqrt(const Dual &a) { const double f = std::sqrt(a.value); return a.guarded_chain(f, 0.5 / f); }
    friend Dual cbrt(const Dual &a) { const double f = std::cbrt(a.value); return a.guarded_chain(f, 1 / (3 * f * f)); }
    friend Dual exp(const Dual &a) { const double f = std::exp(a.value); return a.chain(f, f); }
    friend Dual log(const Dual &a) { return a.chain(std::log(a.value), 1 / a.value); }
    friend Dual sin(const Dual &a) { return a.chain(std::sin(a.value), std::cos(a.value)); }
    friend Dual cos(const Dual &a) { return a.chain(std::cos(a.value), -std::sin(a.value)); }
    friend Dual tan(const Dual &a) { const double f = std::tan(a.value); return a.chain(f, 1 + f * f); }
    friend Dual atan(const Dual &a) { return a.chain(std::atan(a.value), 1 / (1 + a.value * a.value)); }
    friend Dual sinh(const Dual &a) { return a.chain(std::sinh(a.value), std::cosh(a.value)); }
    friend Dual cosh(const Dual &a) { return a.chain(std::cosh(a.value), std::sinh(a.value)); }
    friend Dual tanh(const Dual &a) { const double f = std::tanh(a.value); return a.chain(f, 1 - f * f); }
    friend Dual pow(const Dual &a, const Dual &b) { return exp(b * log(a)); }
    // clang-format on

    friend Dual pow(const Dual &a, const double exponent)
    {
      const double f = std::pow(a.value, exponent);
      if (a.value != 0)
        return a.chain(f, exponent * f / a.value);
      return a.guarded_chain(f, exponent == 0 ? 0 : exponent * std::pow(0., exponent - 1));
    }
  };

  // A model calls these without `std::`, and so gets the right one for either number type.
  // NOLINTBEGIN(misc-unused-using-decls)
  using std::abs;
  using std::atan;
  using std::cbrt;
  using std::cos;
  using std::cosh;
  using std::exp;
  using std::log;
  using std::max;
  using std::min;
  using std::pow;
  using std::sin;
  using std::sinh;
  using std::sqrt;
  using std::tan;
  using std::tanh;
  // NOLINTEND(misc-unused-using-decls)
} // namespace Raspen

namespace dealii
{
  template <int n>
  struct EnableIfScalar<Raspen::Dual<n>>
  {
    using type = Raspen::Dual<n>;
  };
} // namespace dealii

namespace Raspen
{
  /// The length of a vector. Its derivative is taken to be 0 where it is 0.
  template <int dim, typename Number>
  Number norm(const dealii::Tensor<1, dim, Number> &vector)
  {
    const Number square = vector * vector;
    if constexpr (std::is_same_v<Number, double>)
      return std::sqrt(square);
    else
    {
      const double length = std::sqrt(square.value);
      return square.chain(length, length > 0 ? 0.5 / length : 0);
    }
  }
} // namespace Raspen
