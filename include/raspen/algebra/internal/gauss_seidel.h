#pragma once

#include <raspen/algebra/internal/sweeps.h>

namespace Raspen::internal
{
  /// Gauss-Seidel sweeps for A x = b over the nodes, each with its n x n diagonal block. Between
  /// ranks they are Jacobi's. All ranks call its functions.
  class GaussSeidel
  {
  public:
    GaussSeidel(const SparsityPattern &pattern, unsigned n_fields);

    /// Takes a matrix of that pattern, which must stay while it is used. Throws NumericalFailure if
    /// a block is singular.
    void use(const SparseMatrix &matrix, const Communicator &ranks);

    /// Forward sweeps from x = 0; also gives b - A x.
    void smooth_from_zero(const Vector &b, unsigned n_sweeps, Vector &x, Vector &residual) const;
    /// Backward sweeps, the adjoint of those.
    void smooth_back(const Vector &b, unsigned n_sweeps, Vector &x) const;

  private:
    /// Takes from `target` what the other ranks' values of x add to A x.
    void subtract_ghosts(const Vector &x, Vector &target) const;
    /// b less that.
    const double *right_side(const Vector &b, const Vector &x) const;

    std::unique_ptr<Sweeps> sweeps;
    const SparseMatrix *matrix = nullptr;
    /// Those with columns beyond the square part.
    std::vector<unsigned> border_rows;
    mutable Vector ghosted;
    mutable Vector shifted;
  };
} // namespace Raspen::internal
