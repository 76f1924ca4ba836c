#pragma once

#include <raspen/algebra/sparse_matrix.h>

#include <memory>

namespace Raspen::internal
{
  /// Gauss-Seidel on the square part A = L + D + U of a matrix, with D the blocks of the nodes.
  ///
  /// A sweep waits for memory, so L and U are kept in single precision, with each row scaled to its
  /// diagonal. What rounding takes from a row is added to U's diagonal. Constants thus keep their
  /// image, and the error goes with the differences between neighbours, not with their values.
  class Sweeps
  {
  public:
    virtual ~Sweeps() = default;

    /// False if a block of D is singular, or an entry is not finite.
    virtual bool take(const SparseMatrix &matrix) = 0;

    /// x = (L + D)^-1 b
    virtual void forward_from_zero(const double *b, double *x) const = 0;
    virtual void forward(const double *b, double *x) const = 0;
    virtual void backward(const double *b, double *x) const = 0;
    /// result = -U x, which is the residual after that first sweep.
    virtual void upper_residual(const double *x, double *result) const = 0;
  };

  /// For one field whose entries lie on a few diagonals, as on a box; otherwise null. It stores no
  /// columns, and takes consecutive rows in the lanes of a vector register.
  std::unique_ptr<Sweeps> make_banded_sweeps(const SparsityPattern &pattern);

  std::unique_ptr<Sweeps> make_block_sweeps(const SparsityPattern &pattern, unsigned n_fields);
} // namespace Raspen::internal
