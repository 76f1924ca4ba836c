#pragma once

#include <array>

namespace Raspen::internal
{
  /// The symmetric part of d flux / d gradient, of numbers or of lanes of them.
  template <typename Number>
  struct Diffusivity
  {
    /// `entry(i, j)` gives the derivative.
    template <typename Entry>
    Diffusivity(const unsigned dim, const Entry &entry) : dim(dim)
    {
      for (unsigned i = 0; i < dim; ++i)
        for (unsigned j = 0; j <= i; ++j)
        {
          a[i][j] = (entry(i, j) + entry(j, i)) / 2;
          size += (a[i][j] < 0 ? -a[i][j] : a[i][j]) * (i == j ? 1 : 2);
        }
    }

    /// The least pivot of the tensor less `shift`, which is negative if an eigenvalue is below
    /// that.
    Number least_pivot(const Number shift) const
    {
      std::array<std::array<Number, 3>, 3> b = a;
      Number least = size - shift;
      for (unsigned k = 0; k < dim; ++k)
      {
        const Number pivot = b[k][k] - shift;
        least = pivot < least ? pivot : least;
        for (unsigned i = k + 1; i < dim; ++i)
          for (unsigned j = k + 1; j <= i; ++j)
            b[i][j] -= b[i][k] / pivot * b[j][k];
      }
      return least;
    }

    /// Negative if an eigenvalue is, beyond round-off.
    Number sign() const { return least_pivot(-1e-8 * size); }

    unsigned dim;
    /// The lower triangle.
    std::array<std::array<Number, 3>, 3> a{};
    /// No eigenvalue is larger in absolute value.
    Number size{};
  };
} // namespace Raspen::internal
