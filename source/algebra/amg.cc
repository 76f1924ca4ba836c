#include <raspen/algebra/internal/amg.h>
#include <raspen/algebra/internal/epetra_matrix.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/library_locks.h>
#include <raspen/base/errors.h>

#include <Epetra_Vector.h>
#include <Ifpack_AdditiveSchwarz.h>
#include <Ifpack_IC.h>
#include <Ifpack_ILU.h>
#include <ml_MultiLevelPreconditioner.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace Raspen::internal
{
  namespace
  {
    /// ML restricts by the transpose, which mixes the equations of fields whatever their units.
    /// These are factors for the fields' rows that make their couplings about as strong both ways.
    /// There are none if that is so already.
    std::vector<double> balancing_factors(const SparseMatrix &matrix, const std::size_t n)
    {
      const SparsityPattern &pattern = matrix.pattern();
      std::vector<double> blocks(n * n, 0.);
      for (unsigned row = 0; n > 1 && row < pattern.n_rows(); ++row)
        for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
          blocks[row % n * n + pattern.columns[k] % n] += std::abs(matrix.values()[k]);
      ranks_of(matrix).sum(blocks);

      // Osborne's iteration, on the couplings relative to the diagonal blocks.
      std::vector<double> factors(n, 1.);
      double strongest = 0;
      for (std::size_t k = 0; k < 20 * n; ++k)
      {
        const std::size_t f = k % n;
        double outgoing = 1e-3;
        double incoming = 1e-3;
        for (std::size_t g = 0; g < n; ++g)
          if (const double size = std::sqrt(blocks[f * n + f] * blocks[g * n + g]);
              g != f && size > 0)
          {
            const double ratio = std::sqrt(factors[f] / factors[g]);
            outgoing += blocks[f * n + g] / size * ratio;
            incoming += blocks[g * n + f] / size / ratio;
          }
        strongest = std::max(strongest, outgoing);
        factors[f] *= incoming / outgoing;
      }
      return strongest > 10 && std::isfinite(strongest) ? factors : std::vector<double>();
    }

    /// Without the couplings between fields, so that no aggregate mixes them.
    SparseMatrix within_fields(const SparseMatrix &matrix, const FieldLayout &layout)
    {
      const SparsityPattern &pattern = matrix.pattern();
      SparseMatrix result = matrix.copy();
      double *const values = result.edit_values();
      bool lacks_diagonal = false;
      for (unsigned row = 0; row < pattern.n_rows(); ++row)
        for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
        {
          lacks_diagonal |= pattern.columns[k] == row && values[k] == 0;
          if (layout.field_of(pattern.columns[k]) != layout.field_of(row))
            values[k] = 0;
        }
      if (ranks_of(matrix).any(lacks_diagonal))
        throw NumericalFailure("the Jacobian has a zero on its diagonal, as at a saddle point, and "
                               "algebraic multigrid cannot smooth that");
      return result;
    }

    /// One of Trilinos' preconditioners, on Epetra's copy of a matrix.
    class EpetraPreconditioner : public LinearOperator, private EpetraMatrix
    {
    public:
      /// Row i is multiplied by the factor i modulo their number, if there are any.
      explicit EpetraPreconditioner(const SparseMatrix &matrix,
                                    const std::vector<double> &factors = {})
        : EpetraMatrix(matrix)
      {
        if (factors.empty())
          return;
        row_factors.emplace(rows);
        for (unsigned row = 0; row < matrix.pattern().n_rows(); ++row)
          (*row_factors)[static_cast<int>(row)] = factors[row % factors.size()];
        copy.LeftScale(*row_factors);
      }

      void use_incomplete_cholesky(const double drop_tolerance)
      {
        Teuchos::ParameterList list;
        list.set("fact: drop tolerance", drop_tolerance);
        // The tolerance decides, unless a row would grow beyond this multiple of the matrix's.
        list.set("fact: ict level-of-fill", 20.);
        auto factors = std::make_unique<Ifpack_AdditiveSchwarz<Ifpack_IC>>(&copy);
        if (factors->SetParameters(list) != 0 || factors->Initialize() != 0 ||
            factors->Compute() != 0)
          throw NumericalFailure("the incomplete Cholesky factorisation broke down");
        cycle = std::move(factors);
      }

      void use_amg(const unsigned n_fields, const std::vector<Vector> &modes)
      {
        Teuchos::ParameterList list;
        ML_Epetra::SetDefaults("SA", list);
        list.set("ML output", 0);
        list.set("PDE equations", static_cast<int>(n_fields));
        list.set("aggregation: type", "Uncoupled");
        list.set("aggregation: threshold", 1e-4);
        list.set("smoother: type", "symmetric Gauss-Seidel");
        list.set("smoother: sweeps", 1);
        list.set("coarse: max size", 500);
        // Unlike the default, this estimate does not need a symmetric matrix.
        list.set("eigen-analysis: type", "power-method");
        list.set("initialize random seed", true);
        if (!modes.empty())
        {
          const std::size_t n = modes[0].size();
          for (std::size_t k = 0; k < n * n_fields; ++k)
            null_space.push_back(k % n % n_fields == k / n ? 1 : 0);
          for (const Vector &mode : modes)
            null_space.insert(null_space.end(), mode.begin(), mode.end());
          // ML takes a null pointer for no vectors, also on a rank with no rows.
          null_space.push_back(0);
          list.set("null space: type", "pre-computed");
          list.set("null space: dimension", static_cast<int>(n_fields + modes.size()));
          list.set("null space: vectors", null_space.data());
        }

        const BlasUse blas;
        auto levels = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(copy, list);
        if (levels->IsPreconditionerComputed() == 0)
          throw NumericalFailure("algebraic multigrid could not be set up for this Jacobian");
        cycle = std::move(levels);
      }

      ~EpetraPreconditioner() override
      {
        const auto lock = use_trilinos();
        cycle.reset();
      }

      void apply(const Vector &x, Vector &result) const override
      {
        const auto lock = use_trilinos();
        Epetra_Vector from(row_factors ? Copy : View, rows, const_cast<double *>(x.data()));
        if (row_factors)
          from.Multiply(1, from, *row_factors, 0);
        Epetra_Vector to(View, rows, result.data());
        if (cycle->ApplyInverse(from, to) != 0)
          throw NumericalFailure("Trilinos could not apply its preconditioner");
      }

    private:
      std::optional<Epetra_Vector> row_factors;
      std::vector<double> null_space;
      std::unique_ptr<Epetra_Operator> cycle;
    };
  } // namespace

  bool has_amg()
  {
    return true;
  }

  std::unique_ptr<LinearOperator> make_amg(const SparseMatrix &matrix, const FieldLayout &layout,
                                           const std::vector<Vector> &modes)
  {
    const auto lock = use_trilinos();
    const unsigned n = layout.block_size();
    auto amg = layout.has_blocks()
                 ? std::make_unique<EpetraPreconditioner>(matrix, balancing_factors(matrix, n))
                 : std::make_unique<EpetraPreconditioner>(within_fields(matrix, layout));
    amg->use_amg(n, layout.has_blocks() ? modes : std::vector<Vector>());
    return amg;
  }

  std::unique_ptr<LinearOperator> make_incomplete_cholesky(const SparseMatrix &matrix,
                                                           const double drop_tolerance)
  {
    const auto lock = use_trilinos();
    auto factors = std::make_unique<EpetraPreconditioner>(matrix);
    factors->use_incomplete_cholesky(drop_tolerance);
    return factors;
  }
} // namespace Raspen::internal
