#include <raspen/algebra/internal/dense.h>
#include <raspen/algebra/internal/library_locks.h>
#include <raspen/algebra/internal/node_blocks.h>
#include <raspen/base/errors.h>

#include <Teuchos_BLAS.hpp>
#include <Teuchos_LAPACK.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace Raspen::internal
{
  void solve_gram_system(std::vector<double> gram, std::vector<double> &b)
  {
    const int n = static_cast<int>(b.size());
    if (n == 0)
      return;
    // Residuals of very different sizes are all worth keeping.
    std::vector<double> scales(n);
    for (int i = 0; i < n; ++i)
      scales[i] = gram[i * n + i] > 0 ? 1 / std::sqrt(gram[i * n + i]) : 0;
    for (int i = 0; i < n; ++i)
    {
      b[i] *= scales[i];
      for (int j = 0; j < n; ++j)
        gram[i * n + j] *= scales[i] * scales[j];
    }

    int rank = 0;
    int status = 1;
    if (std::all_of(gram.begin(), gram.end(), [](const double v) { return std::isfinite(v); }))
    {
      std::vector<double> singular_values(n);
      std::vector<double> work(8 * b.size());
      const BlasUse blas;
      Teuchos::LAPACK<int, double>().GELSS(n, n, 1, gram.data(), n, b.data(), n,
                                           singular_values.data(), 1e-14, &rank, work.data(), 8 * n,
                                           &status);
    }
    if (status != 0)
      throw NumericalFailure("the residuals to be combined are not finite (NaN or infinity)");
    for (int i = 0; i < n; ++i)
      b[i] *= scales[i];
  }

  void add_product(const double *a, const double *b, double *c, const int m, const int n,
                   const int k, const int stride)
  {
    const BlasUse blas;
    Teuchos::BLAS<int, double>().GEMM(Teuchos::NO_TRANS, Teuchos::TRANS, m, n, k, 1., a, stride, b,
                                      stride, 1., c, stride);
  }

  bool invert_block(double *const block, const unsigned size)
  {
    // Gauss-Jordan with row exchanges. A call of LAPACK would cost more than the work on a node's
    // few fields.
    return with_fields(size, [&](const auto fixed_n) {
      const unsigned n = fixed_n > 0 ? fixed_n : size;
      std::array<unsigned, 4> few{};
      std::vector<unsigned> many(fixed_n > 0 ? 0 : n);
      unsigned *const exchanged = fixed_n > 0 ? few.data() : many.data();
      const auto at = [&](const std::size_t i, const std::size_t j) -> double & {
        return block[i * n + j];
      };
      for (unsigned k = 0; k < n; ++k)
      {
        unsigned best = k;
        for (unsigned i = k + 1; i < n; ++i)
          best = std::abs(at(i, k)) > std::abs(at(best, k)) ? i : best;
        exchanged[k] = best;
        for (unsigned j = 0; j < n && best != k; ++j)
          std::swap(at(k, j), at(best, j));
        const double reciprocal = 1 / std::exchange(at(k, k), 1.);
        if (!std::isfinite(reciprocal))
          return false;
        for (unsigned j = 0; j < n; ++j)
          at(k, j) *= reciprocal;
        for (unsigned i = 0; i < n; ++i)
          if (i != k)
          {
            const double factor = std::exchange(at(i, k), 0.);
            for (unsigned j = 0; j < n; ++j)
              at(i, j) -= factor * at(k, j);
          }
      }
      for (unsigned k = n; k-- > 0;)
        for (unsigned i = 0; i < n && exchanged[k] != k; ++i)
          std::swap(at(i, k), at(i, exchanged[k]));
      return true;
    });
  }
} // namespace Raspen::internal
