#include <raspen/algebra/internal/direct_solver.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/library_locks.h>
#include <raspen/base/errors.h>

#ifdef RASPEN_WITH_MUMPS
#include <dmumps_c.h>
#endif

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>
#include <numeric>

namespace Raspen::internal
{
#ifdef RASPEN_WITH_MUMPS
  namespace
  {
    /// The entries, the factors, the right-hand side and the solution all stay distributed. The
    /// names in capitals are those of MUMPS' manual, which counts from 1.
    class Mumps : public DirectSolver
    {
    public:
      explicit Mumps(const SparseMatrix &matrix)
        : ranks(matrix.halo()->communicator()), offsets(ranks.offsets(matrix.pattern().n_rows())),
          own_rows(matrix.pattern().n_rows())
      {
        if (offsets.back() > std::numeric_limits<MUMPS_INT>::max())
          throw Error("the matrix has too many rows for MUMPS' indices; use a Schwarz method");
        const SparsityPattern &pattern = matrix.pattern();
        std::iota(own_rows.begin(), own_rows.end(), offsets[ranks.rank()] + 1);
        for (unsigned row = 0; row < pattern.n_rows(); ++row)
          for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
          {
            rows.push_back(own_rows[row]);
            columns.push_back(static_cast<MUMPS_INT>(matrix.halo()->index(pattern.columns[k]) + 1));
          }

        id.par = 1;
        id.comm_fortran = MPI_Comm_c2f(ranks.mpi());
        require_success(run(Job::start));
        for (const int stream : {1, 2, 3})
          icntl(stream) = -1;
        icntl(distributed_matrix) = 3;
        icntl(distributed_right_side) = 10;
        icntl(distributed_solution) = 1;
        icntl(extra_room_in_percent) = 50;
        id.n = static_cast<MUMPS_INT>(offsets.back());
        id.nnz_loc = static_cast<MUMPS_INT8>(rows.size());
        id.irn_loc = rows.data();
        id.jcn_loc = columns.data();
      }

      Mumps(const Mumps &) = delete;
      Mumps &operator=(const Mumps &) = delete;

      ~Mumps() override
      {
        int has_ended = 0;
        MPI_Finalized(&has_ended);
        if (has_ended == 0)
          run(Job::end);
      }

      void factor(const SparseMatrix &matrix) override
      {
        id.a_loc = const_cast<double *>(matrix.values());
        if (ranks.any(!std::all_of(id.a_loc, id.a_loc + rows.size(),
                                   [](const double value) { return std::isfinite(value); })))
          throw NumericalFailure("the Jacobian is not finite (NaN or infinity)");
        if (!is_analysed)
          require_success(run(Job::analyse));
        is_analysed = true;

        // Pivoting, as on a saddle point, takes room that the analysis cannot foresee.
        const auto lacks_room = [](const int status) {
          return status == -8 || status == -9 || status == -17 || status == -20;
        };
        int status = run(Job::factor);
        while (lacks_room(status) && icntl(extra_room_in_percent) < 100'000)
        {
          icntl(extra_room_in_percent) *= 2;
          status = run(Job::factor);
        }
        require_success(status);
      }

      void apply(const Vector &b, Vector &x) const override
      {
        // One more entry, since an array must exist even if it is empty.
        const MUMPS_INT n_solved = id.info[22];
        std::vector<double> right_side(b.begin(), b.end());
        std::vector<MUMPS_INT> given = own_rows;
        std::vector<double> values(n_solved + 1);
        std::vector<MUMPS_INT> solved(n_solved + 1);
        right_side.push_back(0);
        given.push_back(1);
        id.nrhs = 1;
        id.nloc_rhs = static_cast<MUMPS_INT>(b.size());
        id.lrhs_loc = id.nloc_rhs + 1;
        id.rhs_loc = right_side.data();
        id.irhs_loc = given.data();
        id.lsol_loc = n_solved + 1;
        id.sol_loc = values.data();
        id.isol_loc = solved.data();
        require_success(run(Job::solve));

        struct Value
        {
          GlobalIndex row;
          double value;
        };
        std::map<unsigned, std::vector<Value>> out;
        for (MUMPS_INT k = 0; k < n_solved; ++k)
          out[owner_of(solved[k] - 1, offsets)].push_back(
            {static_cast<GlobalIndex>(solved[k] - 1), values[k]});
        for (const auto &[rank, list] : ranks.exchange(out))
          for (const auto &[row, value] : list)
            x[row - offsets[ranks.rank()]] = value;
      }

    private:
      enum class Job
      {
        end = -2,
        start = -1,
        analyse = 1,
        factor = 2,
        solve = 3
      };

      enum Control
      {
        extra_room_in_percent = 14,
        distributed_matrix = 18,
        distributed_right_side = 20,
        distributed_solution = 21
      };

      MUMPS_INT &icntl(const int number) { return id.icntl[number - 1]; }

      /// Returns INFOG(1), which is the same on all ranks.
      int run(const Job job) const
      {
        const BlasUse blas;
        id.job = static_cast<MUMPS_INT>(job);
        dmumps_c(&id);
        return id.infog[0];
      }

      static void require_success(const int status)
      {
        if (status == -6 || status == -10)
          throw NumericalFailure("the Jacobian is singular");
        if (status == -5 || status == -7 || status == -13)
          throw std::bad_alloc();
        if (status < 0)
          throw Error("MUMPS failed with INFOG(1) = " + std::to_string(status));
      }

      Communicator ranks;
      std::vector<GlobalIndex> offsets;
      std::vector<MUMPS_INT> own_rows;
      std::vector<MUMPS_INT> rows;
      std::vector<MUMPS_INT> columns;
      mutable DMUMPS_STRUC_C id{};
      bool is_analysed = false;
    };
  } // namespace

  bool has_mumps()
  {
    return true;
  }

  std::unique_ptr<DirectSolver> make_mumps(const SparseMatrix &matrix)
  {
    int has_mpi = 0;
    MPI_Initialized(&has_mpi);
    if (matrix.halo() == nullptr || has_mpi == 0)
      throw InputError(
        "mumps is for the matrix of a whole mesh, in a program that has started MPI; use direct");
    return std::make_unique<Mumps>(matrix);
  }
#else
  bool has_mumps()
  {
    return false;
  }

  std::unique_ptr<DirectSolver> make_mumps(const SparseMatrix & /*matrix*/)
  {
    throw InputError("this raspen was built without MUMPS; use direct");
  }
#endif
} // namespace Raspen::internal
