#pragma once

#include <cstring>

#ifdef __AVX__
#include <immintrin.h>
#endif

namespace Raspen::internal
{
  /// The number of cells that the assembler treats at once, one in each lane of a vector register.
  /// deal.II's VectorizedArray is as wide as deal.II's own build, which for Debian's is one lane.
#if defined(__AVX512F__)
  constexpr unsigned n_lanes = 8;
#elif defined(__AVX__)
  constexpr unsigned n_lanes = 4;
#else
  constexpr unsigned n_lanes = 2;
#endif

  using Lanes = double __attribute__((vector_size(n_lanes * sizeof(double))));

  inline Lanes absolute(const Lanes x)
  {
    return x < 0 ? -x : x;
  }

  /// From any address.
  inline Lanes load_lanes(const double *from)
  {
    Lanes values;
    std::memcpy(&values, from, sizeof(values));
    return values;
  }

  inline Lanes widened(const float *from)
  {
#if defined(__AVX512F__)
    // g++ would convert the two halves one after the other.
    return _mm512_maskz_cvtps_pd(0xff, _mm256_loadu_ps(from));
#elif defined(__AVX__)
    return _mm256_cvtps_pd(_mm_loadu_ps(from));
#else
    return Lanes{from[0], from[1]};
#endif
  }

  inline double sum_of(const Lanes values)
  {
    double sum = values[0] + values[1];
    for (unsigned lane = 2; lane < n_lanes; lane += 2)
      sum += values[lane] + values[lane + 1];
    return sum;
  }
} // namespace Raspen::internal
