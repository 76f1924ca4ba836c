#pragma once

// A front's pivots are eliminated a few at a time. With such a block's matrix [A B; C D], the
// factors hold the panel [A^-1; -C A^-1] by columns and, unless the matrix is symmetric, -(A^-1
// B)^T. A solve is then products alone.
//
// The loops run in whole vectors, past the ends of columns. What they find there is finite, and is
// not used.
#include <raspen/base/internal/lanes.h>

#include <cstring>
#include <type_traits>

namespace Raspen::internal::Fronts
{
  constexpr unsigned widest = 8;
  /// In a large front, so many pivots update the rest together.
  constexpr unsigned panel_width = 64;

  inline Lanes load(const double *from)
  {
    return load_lanes(from);
  }

  inline Lanes load(const float *from)
  {
    return widened(from);
  }

  inline void store(double *to, const Lanes value)
  {
    std::memcpy(to, &value, sizeof(value));
  }

  inline void copy(const double *from, const std::size_t n, double *to)
  {
    for (std::size_t i = 0; i < n; i += n_lanes)
      store(to + i, load(from + i));
  }

  /// Calls `work` with a block's width as a constant.
  template <unsigned width = widest, typename Work>
  [[gnu::always_inline]] inline void with_width(const unsigned given, const Work &work)
  {
    if constexpr (width > 1)
      if (given < width)
        return with_width<width - 1>(given, work);
    work(std::integral_constant<unsigned, width>());
  }

  inline std::size_t size_of_block(const std::size_t width, const std::size_t height,
                                   const bool is_symmetric)
  {
    return width * (is_symmetric ? height : 2 * height - width);
  }

  /// How far apart the columns of a front of m unknowns lie.
  inline std::size_t stride_of(const std::size_t m)
  {
    return (m + 2 * n_lanes - 2) / n_lanes * n_lanes;
  }

  /// Eliminates the first unknowns of a front, which is followed by room for `panel_width` more
  /// columns. False if a pivot is zero or, in a symmetric front, not positive. Of that, only the
  /// lower triangle counts.
  bool eliminate(double *matrix, std::size_t m, unsigned n_pivots, bool is_symmetric,
                 double *factors);
} // namespace Raspen::internal::Fronts
