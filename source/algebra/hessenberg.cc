#include <raspen/algebra/internal/hessenberg.h>
#include <raspen/algebra/internal/library_locks.h>

#include <Teuchos_LAPACK.hpp>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  std::optional<Spectrum> spectrum_of_hessenberg(std::vector<double> hessenberg, const int m)
  {
    if (m == 0 || !std::all_of(hessenberg.begin(), hessenberg.end(),
                               [](const double entry) { return std::isfinite(entry); }))
      return std::nullopt;

    const BlasUse blas;
    Teuchos::LAPACK<int, double> lapack;
    const int n_rows = m + 1;
    const int work_size = 64 * n_rows;
    std::vector<double> work(work_size);
    double no_vectors = 0;
    int status = 0;

    // With the last row, |H y| = |A V y|, so these lie between the extreme ones of A.
    std::vector<double> singular_values(m);
    std::vector<double> copy = hessenberg;
    lapack.GESVD('N', 'N', n_rows, m, copy.data(), n_rows, singular_values.data(), &no_vectors, 1,
                 &no_vectors, 1, work.data(), work_size, nullptr, &status);
    if (status != 0)
      return std::nullopt;

    std::vector<double> real(m);
    std::vector<double> imaginary(m);
    lapack.HSEQR('E', 'N', m, 1, m, hessenberg.data(), n_rows, real.data(), imaginary.data(),
                 &no_vectors, 1, work.data(), work_size, &status);
    if (status != 0)
      return std::nullopt;

    Spectrum spectrum;
    spectrum.condition = singular_values.front() / singular_values.back();
    for (int k = 0; k < m; ++k)
      spectrum.ritz_values.emplace_back(real[k], imaginary[k]);
    std::sort(spectrum.ritz_values.begin(), spectrum.ritz_values.end(),
              [](const std::complex<double> &a, const std::complex<double> &b) {
                return a.real() != b.real() ? a.real() < b.real() : a.imag() < b.imag();
              });
    return spectrum;
  }
} // namespace Raspen::internal
