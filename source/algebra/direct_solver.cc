#include <raspen/algebra/internal/amg.h>
#include <raspen/algebra/internal/diagonal.h>
#include <raspen/algebra/internal/direct_solver.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/krylov.h>
#include <raspen/algebra/internal/multifrontal.h>
#include <raspen/algebra/internal/suitesparse.h>
#include <raspen/base/errors.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    class LocalSolver : public DirectSolver
    {
    public:
      void factor(const SparseMatrix &matrix) override
      {
        if (matrix.pattern().n_rows() == 0)
          return;
        double zero_if_finite = 0;
        const double *const values = matrix.values();
        const std::size_t n_values = matrix.pattern().columns.size();
#pragma omp simd reduction(+ : zero_if_finite)
        for (std::size_t k = 0; k < n_values; ++k)
          zero_if_finite += 0 * values[k];
        if (zero_if_finite != 0)
          throw NumericalFailure("the Jacobian is not finite (NaN or infinity)");

        // Each is kept until it fails once.
        while (!method || !method->factor_within(values, matrix.inverse_tolerance))
        {
          method.reset();
          switch (std::exchange(next, static_cast<Method>(static_cast<int>(next) + 1)))
          {
            case Method::multifrontal:
              if (auto plan = EliminationPlan::of(matrix.pattern(), zeros_on_diagonal(matrix)))
                method = make_multifrontal(matrix.pattern(), std::move(plan));
              break;
            case Method::cholesky:
              method = make_cholesky(matrix);
              break;
            case Method::lu:
              method = make_lu(matrix.pattern());
              break;
            case Method::none:
              next = Method::multifrontal;
              throw NumericalFailure("the Jacobian is singular");
          }
        }
      }

      void apply(const Vector &b, Vector &x) const override
      {
        if (method)
          method->solve(b.data(), x.data());
      }

    private:
      enum class Method
      {
        multifrontal,
        cholesky,
        lu,
        none
      };

      std::unique_ptr<Factorization> method;
      Method next = Method::multifrontal;
    };

    /// Solves on rank 0 for all.
    class GatheringSolver : public DirectSolver
    {
    public:
      explicit GatheringSolver(const SparseMatrix &matrix)
        : ranks(matrix.halo()->communicator()), offsets(ranks.offsets(matrix.pattern().n_rows()))
      {
        const SparsityPattern &pattern = matrix.pattern();
        std::vector<Position> own;
        for (unsigned row = 0; row < pattern.n_rows(); ++row)
          for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
            own.push_back({static_cast<unsigned>(matrix.halo()->index(row)),
                           static_cast<unsigned>(matrix.halo()->index(pattern.columns[k]))});
        const std::vector<Position> all = ranks.gather(own);

        std::vector<std::vector<unsigned>> rows(ranks.is_root() ? offsets.back() : 0);
        for (const auto &[row, column] : all)
          rows[row].push_back(column);
        whole.emplace(SparsityPattern(rows));
        for (const auto &[row, column] : all)
          places.push_back(whole->pattern().find(row, column));
      }

      void factor(const SparseMatrix &matrix) override
      {
        const std::vector<double> all = ranks.gather(
          std::vector<double>(matrix.values(), matrix.values() + matrix.pattern().columns.size()));
        double *const values = whole->edit_values();
        for (std::size_t k = 0; k < all.size(); ++k)
          values[places[k]] = all[k];
        ranks.agree([&] { whole->inverse(); });
      }

      void apply(const Vector &b, Vector &x) const override
      {
        const std::vector<int> starts(offsets.begin(), offsets.end());
        std::vector<int> counts(ranks.size());
        std::transform(starts.begin() + 1, starts.end(), starts.begin(), counts.begin(),
                       std::minus<>());
        Vector whole_b(whole->pattern().n_rows());
        Vector whole_x(whole_b.size());
        MPI_Gatherv(b.data(), counts[ranks.rank()], MPI_DOUBLE, whole_b.data(), counts.data(),
                    starts.data(), MPI_DOUBLE, 0, ranks.mpi());
        whole->inverse().apply(whole_b, whole_x);
        MPI_Scatterv(whole_x.data(), counts.data(), starts.data(), MPI_DOUBLE, x.data(),
                     counts[ranks.rank()], MPI_DOUBLE, 0, ranks.mpi());
      }

    private:
      struct Position
      {
        unsigned row;
        unsigned column;
      };

      Communicator ranks;
      std::vector<GlobalIndex> offsets;
      std::optional<SparseMatrix> whole;
      /// Where each gathered value goes in the whole matrix.
      std::vector<unsigned> places;
    };

    std::unique_ptr<DirectSolver> make_for_ranks(const SparseMatrix &matrix)
    {
      constexpr GlobalIndex most_to_gather = 10'000;
      if (has_mumps() &&
          matrix.halo()->communicator().count(matrix.pattern().n_rows()) > most_to_gather)
        return make_mumps(matrix);
      return std::make_unique<GatheringSolver>(matrix);
    }

    class IteratingSolver : public DirectSolver
    {
    public:
      void factor(const SparseMatrix &given) override
      {
        matrix = &given;
        cycle.reset();
        if (fallback)
          return fallback->factor(given);
        try
        {
          cycle = make_amg(given, FieldLayout());
        }
        catch (const NumericalFailure &)
        {
          (fallback = make_for_ranks(given))->factor(given);
        }
      }

      void apply(const Vector &b, Vector &x) const override
      {
        // Tight enough for a Krylov method around it to take it for linear.
        KrylovSettings settings;
        settings.tolerance = 1e-10;
        settings.max_iterations = 100;
        if (!fallback &&
            solve_krylov(*matrix, cycle.get(), b, x, settings).residual <= settings.tolerance)
          return;
        if (!fallback)
          (fallback = make_for_ranks(*matrix))->factor(*matrix);
        fallback->apply(b, x);
      }

    private:
      const SparseMatrix *matrix = nullptr;
      std::unique_ptr<LinearOperator> cycle;
      mutable std::unique_ptr<DirectSolver> fallback;
    };
  } // namespace

  std::unique_ptr<DirectSolver> make_direct_solver(const SparseMatrix &matrix)
  {
    if (matrix.halo() == nullptr || matrix.halo()->communicator().size() == 1)
      return std::make_unique<LocalSolver>();
    if (has_amg() &&
        matrix.halo()->communicator().count(matrix.pattern().n_rows()) > matrix.gather_limit)
      return std::make_unique<IteratingSolver>();
    return make_for_ranks(matrix);
  }
} // namespace Raspen::internal
