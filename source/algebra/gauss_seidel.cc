#include <raspen/algebra/internal/gauss_seidel.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/base/errors.h>

namespace Raspen::internal
{
  GaussSeidel::GaussSeidel(const SparsityPattern &pattern, const unsigned n_fields)
    : sweeps(n_fields == 1 ? make_banded_sweeps(pattern) : nullptr)
  {
    if (!sweeps)
      sweeps = make_block_sweeps(pattern, n_fields);
    for (unsigned row = 0; row < pattern.n_rows(); ++row)
      if (const unsigned end = pattern.row_start[row + 1];
          end > pattern.row_start[row] && pattern.columns[end - 1] >= pattern.n_rows())
        border_rows.push_back(row);
  }

  void GaussSeidel::use(const SparseMatrix &given, const Communicator &ranks)
  {
    matrix = &given;
    if (ranks.any(!sweeps->take(given)))
      throw NumericalFailure("a diagonal block of the Jacobian is singular or not finite");
  }

  void GaussSeidel::subtract_ghosts(const Vector &x, Vector &target) const
  {
    if (matrix->halo() == nullptr)
      return;
    const Vector &all = matrix->halo()->read(x, ghosted);
    const SparsityPattern &pattern = matrix->pattern();
    for (const unsigned row : border_rows)
      for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
        if (pattern.columns[k] >= x.size())
          target[row] -= matrix->values()[k] * all[pattern.columns[k]];
  }

  const double *GaussSeidel::right_side(const Vector &b, const Vector &x) const
  {
    if (b.communicator().size() == 1)
      return b.data();
    subtract_ghosts(x, shifted = b);
    return shifted.data();
  }

  void GaussSeidel::smooth_from_zero(const Vector &b, const unsigned n_sweeps, Vector &x,
                                     Vector &residual) const
  {
    x.resize_like(b);
    residual.resize_like(b);
    sweeps->forward_from_zero(b.data(), x.data());
    for (unsigned k = 1; k < n_sweeps; ++k)
      sweeps->forward(right_side(b, x), x.data());
    if (n_sweeps > 1)
    {
      matrix->apply(x, residual);
      return residual.assign(1, b, -1, residual);
    }
    // One sweep leaves only what it did not read, so the two together pass over the matrix once.
    sweeps->upper_residual(x.data(), residual.data());
    subtract_ghosts(x, residual);
  }

  void GaussSeidel::smooth_back(const Vector &b, const unsigned n_sweeps, Vector &x) const
  {
    for (unsigned k = 0; k < n_sweeps; ++k)
      sweeps->backward(right_side(b, x), x.data());
  }
} // namespace Raspen::internal
