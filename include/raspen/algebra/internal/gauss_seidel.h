#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/base/communicator.h>

namespace Raspen::internal
{
  /// Gauss-Seidel sweeps for A x = b over the nodes, each with its n x n diagonal block. Between
  /// ranks they are Jacobi's. All ranks call its functions.
  class GaussSeidel : public LinearOperator
  {
  public:
    GaussSeidel(const SparsityPattern &pattern, unsigned n_fields);

    /// Takes a matrix of that pattern, which must stay while it is used. Throws NumericalFailure if
    /// a block is singular.
    void use(const SparseMatrix &matrix, const Communicator &ranks);

    /// The matrix's product, which is faster by blocks.
    void apply(const Vector &x, Vector &result) const override;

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

    /// A node's rows, each from `begins` to `ends`, times x.
    template <unsigned fixed_n>
    [[gnu::always_inline]] inline void multiply(std::size_t node, const unsigned *begins,
                                                const unsigned *ends, const double *x,
                                                double *result) const;
    void multiply_all(const unsigned *begins, const Vector &x, Vector &result) const;
    void sweep(Sweep kind, const Vector &b, Vector &x) const;

    const SparseMatrix *matrix = nullptr;
    unsigned n_fields;
    std::vector<double> inverse_blocks;
    /// For each row, where its entries in the diagonal block begin and end.
    std::vector<unsigned> block_begin;
    std::vector<unsigned> block_end;

    /// For each node, whether its rows have the same columns, in whole blocks.
    std::vector<bool> is_regular;
    mutable Vector ghosted;
  };
} // namespace Raspen::internal
