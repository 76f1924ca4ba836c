#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/smoother.h>
#include <raspen/algebra/internal/sweeps.h>
#include <raspen/base/errors.h>

namespace Raspen::internal
{
  namespace
  {
    class GaussSeidel : public Smoother
    {
    public:
      GaussSeidel(const SparsityPattern &pattern, const unsigned n_fields)
        : sweeps(n_fields == 1 ? make_banded_sweeps(pattern) : nullptr)
      {
        if (!sweeps)
          sweeps = make_block_sweeps(pattern, n_fields);
        for (unsigned row = 0; row < pattern.n_rows(); ++row)
          if (const unsigned end = pattern.row_start[row + 1];
              end > pattern.row_start[row] && pattern.columns[end - 1] >= pattern.n_rows())
            border_rows.push_back(row);
      }

      void use(const LinearOperator &given, const Vector &like) override
      {
        matrix = given.as_matrix();
        if (like.communicator().any(!sweeps->take(*matrix)))
          throw NumericalFailure("a diagonal block of the Jacobian is singular or not finite");
      }

      void smooth_from_zero(const Vector &b, const unsigned n_sweeps, Vector &x,
                            Vector &residual) const override
      {
        sweeps->forward_from_zero(b.data(), x.data());
        for (unsigned k = 1; k < n_sweeps; ++k)
          sweeps->forward(right_side(b, x, residual), x.data());
        if (n_sweeps > 1)
        {
          matrix->apply(x, residual);
          return residual.assign(1, b, -1, residual);
        }
        // One sweep leaves only what it did not read, so the two together pass over the matrix
        // once.
        sweeps->upper_residual(x.data(), residual.data());
        subtract_ghosts(x, residual);
      }

      void smooth_back(const Vector &b, const unsigned n_sweeps, Vector &x,
                       Vector &work) const override
      {
        for (unsigned k = 0; k < n_sweeps; ++k)
          sweeps->backward(right_side(b, x, work), x.data());
      }

    private:
      /// Takes from `target` what the other ranks' values of x add to A x.
      void subtract_ghosts(const Vector &x, Vector &target) const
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

      /// b less that.
      const double *right_side(const Vector &b, const Vector &x, Vector &work) const
      {
        if (b.communicator().size() == 1)
          return b.data();
        subtract_ghosts(x, work = b);
        return work.data();
      }

      std::unique_ptr<Sweeps> sweeps;
      const SparseMatrix *matrix = nullptr;
      /// Those with columns beyond the square part.
      std::vector<unsigned> border_rows;
      mutable Vector ghosted;
    };
  } // namespace

  std::unique_ptr<Smoother> make_gauss_seidel(const SparsityPattern &pattern,
                                              const unsigned n_fields)
  {
    return std::make_unique<GaussSeidel>(pattern, n_fields);
  }
} // namespace Raspen::internal
