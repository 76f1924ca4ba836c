#pragma once

#include <raspen/algebra/linear_operator.h>

#include <complex>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  enum class KrylovMethod
  {
    gmres,
    cg
  };

  struct KrylovSettings
  {
    KrylovMethod method = KrylovMethod::gmres;
    /// On |b - A x| / |b|, whatever the start.
    double tolerance = 1e-8;
    unsigned restart = 200;
    unsigned max_iterations = 2000;
    /// Whether x holds a first guess; otherwise the start is zero.
    bool has_start = false;
    /// For GMRES.
    bool wants_spectrum = false;
  };

  /// What the Hessenberg matrix of GMRES' first cycle tells of the preconditioned matrix.
  struct Spectrum
  {
    std::vector<std::complex<double>> ritz_values;
    /// The ratio of its extreme singular values, which is a lower bound.
    double condition = 1;
  };

  struct KrylovReport
  {
    /// Products with A: one a step, and one for each start that is not zero.
    unsigned products = 0;
    /// The |b - A x| / |b| that was reached. The caller judges it.
    double residual = 0;
    std::optional<Spectrum> spectrum;
  };

  /// Solves A x = b with Belos. GMRES takes the preconditioner, if any, on the right, so that it
  /// minimises the true residual. Throws NumericalFailure if a vector is not finite.
  KrylovReport solve_krylov(const LinearOperator &matrix, const LinearOperator *preconditioner,
                            const Vector &b, Vector &x, const KrylovSettings &settings);
} // namespace Raspen::internal
