#pragma once

// What the kernels on the n x n blocks of nodes share.

#include <cstring>
#include <type_traits>

namespace Raspen::internal
{
  /// Calls `work` with the number of fields as a constant, or with 0 for many.
  template <unsigned n = 4, typename Work>
  auto with_fields(const unsigned n_fields, const Work &work)
  {
    if constexpr (n > 0)
      if (n_fields != n)
        return with_fields<n - 1>(n_fields, work);
    return work(std::integral_constant<unsigned, n>());
  }

  /// The fields of a node in a vector register. Lanes beyond them hold anything.
  template <unsigned n>
  struct NodeLanes
  {
    static constexpr unsigned width = n > 2 ? 4 : 2;
    using Two = double __attribute__((vector_size(2 * sizeof(double))));
    using Four = double __attribute__((vector_size(4 * sizeof(double))));
    using Doubles = std::conditional_t<width == 2, Two, Four>;

    static Doubles load(const double *from)
    {
      Doubles values;
      std::memcpy(&values, from, sizeof(values));
      return values;
    }

    static Doubles load(const float *from)
    {
      Doubles wide;
      for (unsigned i = 0; i < width; ++i)
        wide[i] = from[i];
      return wide;
    }
  };
} // namespace Raspen::internal
