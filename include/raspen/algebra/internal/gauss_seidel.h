#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/base/communicator.h>

namespace Raspen::internal
{
  /// Gauss-Seidel sweeps for A x = b over the nodes, each with its n x n diagonal block. Between
  /// ranks they are Jacobi's. All ranks call its functions.
  class GaussSeidel
  {
  public:
    /// The matrix must outlive it. Throws NumericalFailure if a block is singular.
    GaussSeidel(const SparseMatrix &matrix, unsigned n_fields, const Communicator &ranks);

    /// Forward sweeps from x = 0; also gives b - A x.
    void smooth_from_zero(const Vector &b, unsigned sweeps, Vector &x, Vector &residual) const;

    /// Backward sweeps, the adjoint of those.
    void smooth_back(const Vector &b, unsigned sweeps, Vector &x) const;

  private:
    enum class Sweep
    {
      first,
      forward,
      backward
    };
    template <unsigned fixed_n>
    void sweep_with(Sweep kind, const double *b, double *x) const;
    void sweep(Sweep kind, const Vector &b, Vector &x) const;

    const SparseMatrix &matrix;
    unsigned n_fields;
    std::vector<double> inverse_blocks;
    /// For each row, where its entries in the diagonal block begin and end.
    std::vector<unsigned> block_begin;
    std::vector<unsigned> block_end;

    mutable Vector ghosted;
  };
} // namespace Raspen::internal
