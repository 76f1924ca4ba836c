#pragma once

#include <raspen/algebra/sparse_matrix.h>

#include <memory>

namespace Raspen::internal
{
  /// Sweeps for A x = b that damp the rough part of the error. All ranks call its functions.
  class Smoother
  {
  public:
    virtual ~Smoother() = default;

    /// The operator must stay while it is used, and keep its pattern from call to call. Throws
    /// NumericalFailure if it cannot be smoothed.
    virtual void use(const LinearOperator &matrix, const Vector &like) = 0;

    /// From x = 0; also gives b - A x.
    virtual void smooth_from_zero(const Vector &b, unsigned n_sweeps, Vector &x,
                                  Vector &residual) const = 0;
    /// The adjoint of that, from any x. `work` is used up.
    virtual void smooth_back(const Vector &b, unsigned n_sweeps, Vector &x, Vector &work) const = 0;
  };

  /// Over the nodes, each with its n x n diagonal block. Between ranks it is Jacobi's.
  std::unique_ptr<Smoother> make_gauss_seidel(const SparsityPattern &pattern, unsigned n_fields);

  /// ILU(0) of each rank's rows, with one layer of overlap. It takes zeros on the diagonal, such as
  /// those of a pressure.
  std::unique_ptr<Smoother> make_incomplete_lu(const SparseMatrix &matrix);

  /// Chebyshev's polynomial of the fourth kind in D^-1 A, whose eigenvalues must be near the
  /// positive axis. A sweep raises its degree by `degree`. D must outlive it, and is read by use().
  std::unique_ptr<Smoother> make_chebyshev(const Vector &diagonal, unsigned degree);

} // namespace Raspen::internal
