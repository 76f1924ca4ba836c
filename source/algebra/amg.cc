#include <raspen/algebra/internal/amg.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/library_locks.h>
#include <raspen/base/errors.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    Communicator ranks_of(const SparseMatrix &matrix)
    {
      return matrix.halo() != nullptr ? matrix.halo()->communicator() : Communicator();
    }

    std::vector<int> row_lengths(const SparsityPattern &pattern)
    {
      std::vector<int> lengths(pattern.n_rows() + 1);
      for (unsigned row = 0; row < pattern.n_rows(); ++row)
        lengths[row] = static_cast<int>(pattern.row_start[row + 1] - pattern.row_start[row]);
      return lengths;
    }

    class Amg : public LinearOperator
    {
    public:
      Amg(const SparseMatrix &matrix, const unsigned n_fields)
        : ranks(ranks_of(matrix).mpi()),
          rows(-1, static_cast<int>(matrix.pattern().n_rows()), 0, ranks),
          copy(Copy, rows, row_lengths(matrix.pattern()).data(), true)
      {
        fill(matrix);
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
        const auto lock = use_blas();
        cycle = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(copy, list);
        if (cycle->IsPreconditionerComputed() == 0)
          throw NumericalFailure("algebraic multigrid could not be set up for this Jacobian");
      }

      ~Amg() override
      {
        const auto lock = use_trilinos();
        cycle.reset();
      }

      void apply(const Vector &x, Vector &result) const override
      {
        const auto lock = use_trilinos();
        const Epetra_Vector from(View, rows, const_cast<double *>(x.data()));
        Epetra_Vector to(View, rows, result.data());
        if (cycle->ApplyInverse(from, to) != 0)
          throw NumericalFailure("a cycle of algebraic multigrid failed");
      }

    private:
      void fill(const SparseMatrix &matrix)
      {
        const SparsityPattern &pattern = matrix.pattern();
        const Halo *const halo = matrix.halo();
        const double *const values = matrix.values();
        if (ranks_of(matrix).any(!std::all_of(values, values + pattern.columns.size(),
                                              [](double v) { return std::isfinite(v); })))
          throw NumericalFailure("the Jacobian is not finite (NaN or infinity)");

        std::vector<int> columns;
        for (unsigned row = 0; row < pattern.n_rows(); ++row)
        {
          columns.clear();
          for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
            if (const unsigned column = pattern.columns[k]; halo != nullptr)
              columns.push_back(static_cast<int>(halo->index(column)));
            else if (column < pattern.n_rows())
              columns.push_back(static_cast<int>(column));
          copy.InsertGlobalValues(rows.GID(static_cast<int>(row)), static_cast<int>(columns.size()),
                                  values + pattern.row_start[row], columns.data());
        }
        copy.FillComplete();
      }

      Epetra_MpiComm ranks;
      Epetra_Map rows;
      Epetra_CrsMatrix copy;
      std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
    };
  } // namespace

  std::unique_ptr<LinearOperator> make_amg(const SparseMatrix &matrix, const unsigned n_fields)
  {
    const auto lock = use_trilinos();
    return std::make_unique<Amg>(matrix, n_fields);
  }
} // namespace Raspen::internal
