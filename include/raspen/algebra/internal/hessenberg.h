#pragma once

#include <raspen/algebra/internal/krylov.h>

namespace Raspen::internal
{
  /// From the matrix H of m steps of Arnoldi's process, A V_m = V_{m+1} H, which has m + 1 rows and
  /// is given column by column. The Ritz values rise in their real parts. Nothing if H is not
  /// finite, or LAPACK does not converge.
  std::optional<Spectrum> spectrum_of_hessenberg(std::vector<double> hessenberg, int m);
} // namespace Raspen::internal
