#include <raspen/algebra/internal/library_locks.h>
#include <raspen/algebra/internal/suitesparse.h>
#include <raspen/base/errors.h>

#include <cholmod.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>
#include <numeric>
#include <optional>

namespace Raspen::internal
{
  namespace
  {
    /// Operations for each entry of the factor, above which dense blocks pay: about 10,000 unknowns
    /// in 2D and 1,000 in 3D.
    constexpr double supernodal_threshold = 80;

    /// An entry on or below the diagonal, and its mirror image, as positions among the values.
    struct MirroredEntry
    {
      unsigned lower;
      unsigned upper;
    };

    /// CHOLMOD has each function for two types of index.
    template <typename Index>
    struct Cholmod;

    template <>
    struct Cholmod<int>
    {
      static constexpr int index_type = CHOLMOD_INT;
      static constexpr auto start = cholmod_start;
      static constexpr auto finish = cholmod_finish;
      static constexpr auto amd = cholmod_amd;
      static constexpr auto analyze = cholmod_analyze;
      static constexpr auto factorize = cholmod_factorize;
      static constexpr auto solve2 = cholmod_solve2;
      static constexpr auto free_dense = cholmod_free_dense;
      static constexpr auto free_factor = cholmod_free_factor;
    };

    template <>
    struct Cholmod<SuiteSparse_long>
    {
      static constexpr int index_type = CHOLMOD_LONG;
      static constexpr auto start = cholmod_l_start;
      static constexpr auto finish = cholmod_l_finish;
      static constexpr auto amd = cholmod_l_amd;
      static constexpr auto analyze = cholmod_l_analyze;
      static constexpr auto factorize = cholmod_l_factorize;
      static constexpr auto solve2 = cholmod_l_solve2;
      static constexpr auto free_dense = cholmod_l_free_dense;
      static constexpr auto free_factor = cholmod_l_free_factor;
    };

    template <typename Index>
    class Cholesky : public Factorization
    {
      using Library = Cholmod<Index>;

    public:
      Cholesky() { Library::start(&common); }
      Cholesky(const Cholesky &) = delete;
      Cholesky &operator=(const Cholesky &) = delete;

      ~Cholesky() override
      {
        for (cholmod_dense **dense : {&solution, &work, &more_work})
          Library::free_dense(dense, &common);
        Library::free_factor(&factors, &common);
        Library::finish(&common);
      }

      /// Lists the entries of one triangle. False if the pattern is not symmetric.
      bool read(const SparsityPattern &pattern)
      {
        n = pattern.n_rows();
        std::vector<unsigned> next_in_row(n);
        std::size_t n_above = 0;
        starts = {0};
        for (unsigned row = 0; row < n; ++row)
        {
          const unsigned end = pattern.row_start[row + 1];
          unsigned k = pattern.row_start[row];
          for (; k < end && pattern.columns[k] <= row; ++k)
          {
            const unsigned column = pattern.columns[k];
            const unsigned mirror = column == row ? k : next_in_row[column]++;
            if (mirror >= pattern.row_start[column + 1] || pattern.columns[mirror] != row)
              return false;
            entries.push_back({k, mirror});
            indices.push_back(static_cast<Index>(column));
          }
          if (k == pattern.row_start[row] || pattern.columns[k - 1] != row)
            return false;
          diagonal.push_back(k - 1);
          starts.push_back(static_cast<Index>(entries.size()));
          next_in_row[row] = k;
          for (; k < end && pattern.columns[k] < n; ++k)
            ++n_above;
        }
        return n_above + n == entries.size();
      }

      bool is_symmetric(const double *values) const
      {
        constexpr double round_off = 1e-13;
        for (unsigned row = 0; row < n; ++row)
          for (Index k = starts[row]; k < starts[row + 1]; ++k)
            if (const double gap = values[entries[k].lower] - values[entries[k].upper];
                gap * gap >
                round_off * round_off * values[diagonal[row]] * values[diagonal[indices[k]]])
              return false;
        return true;
      }

      void analyze()
      {
        common.print = 0;
        cholmod_sparse matrix = triangle(nullptr);
        order.resize(n);
        Library::amd(&matrix, nullptr, 0, order.data(), &common);
        check_status();
        if (common.fl > supernodal_threshold * common.lnz)
        {
          std::iota(order.begin(), order.end(), 0);
          common.supernodal = CHOLMOD_SUPERNODAL;
          with_metis([&] { factors = Library::analyze(&matrix, &common); });
        }
        else
        {
          // CHOLMOD would permute the matrix in each factorisation; here that is done once.
          reorder();
          matrix = triangle(nullptr);
          common.supernodal = CHOLMOD_SIMPLICIAL;
          common.nmethods = 1;
          common.method[0].ordering = CHOLMOD_NATURAL;
          common.postorder = 0;
          common.grow2 = 0;
          factors = Library::analyze(&matrix, &common);
        }
        check_status();
      }

      bool factor(const double *values) override
      {
        if (!is_symmetric(values))
          return false;
        thread_local std::vector<double> packed;
        packed.resize(entries.size());
        for (std::size_t k = 0; k < entries.size(); ++k)
          packed[k] = values[entries[k].lower];
        cholmod_sparse matrix = triangle(packed.data());
        const auto blas = blas_if_needed();
        Library::factorize(&matrix, factors, &common);
        check_status();
        return factors->minor == n && has_positive_pivots();
      }

      void solve(const double *b, double *x) override
      {
        for (unsigned i = 0; i < n; ++i)
          x[i] = b[order[i]];
        cholmod_dense right_side{n, 1, n, n, x, nullptr, CHOLMOD_REAL, CHOLMOD_DOUBLE};
        const auto blas = blas_if_needed();
        Library::solve2(factors->is_super != 0 ? CHOLMOD_A : CHOLMOD_LDLt, factors, &right_side,
                        nullptr, &solution, nullptr, &work, &more_work, &common);
        check_status();
        const auto *const result = static_cast<const double *>(solution->x);
        for (unsigned i = 0; i < n; ++i)
          x[order[i]] = result[i];
      }

      /// The pivot of each unknown, after factor().
      std::vector<double> pivots() const
      {
        const auto *const values = static_cast<const double *>(factors->x);
        const auto *const permutation = static_cast<const Index *>(factors->Perm);
        std::vector<double> result(n);
        for (unsigned k = 0; k < n && factors->is_super == 0; ++k)
          result[order[k]] = values[static_cast<const Index *>(factors->p)[k]];
        const auto *const first_column = static_cast<const Index *>(factors->super);
        const auto *const first_row = static_cast<const Index *>(factors->pi);
        for (std::size_t node = 0; factors->is_super != 0 && node < factors->nsuper; ++node)
        {
          const double *entry = values + static_cast<const Index *>(factors->px)[node];
          for (Index k = first_column[node]; k < first_column[node + 1]; ++k)
          {
            result[permutation[k]] = *entry * *entry;
            entry += first_row[node + 1] - first_row[node] + 1;
          }
        }
        return result;
      }

    private:
      /// Our rows up to the diagonal are, to CHOLMOD, the columns of the upper triangle.
      cholmod_sparse triangle(double *values)
      {
        cholmod_sparse matrix{};
        matrix.nrow = matrix.ncol = n;
        matrix.nzmax = indices.size();
        matrix.p = starts.data();
        matrix.i = indices.data();
        matrix.x = values;
        matrix.stype = 1;
        matrix.itype = Library::index_type;
        matrix.xtype = values != nullptr ? CHOLMOD_REAL : CHOLMOD_PATTERN;
        matrix.dtype = CHOLMOD_DOUBLE;
        matrix.packed = 1;
        return matrix;
      }

      void reorder()
      {
        std::vector<Index> place(n);
        for (unsigned i = 0; i < n; ++i)
          place[order[i]] = static_cast<Index>(i);
        const std::vector<Index> old_starts = starts;
        const std::vector<Index> old_indices = indices;
        const std::vector<MirroredEntry> old_entries = entries;
        const std::vector<unsigned> old_diagonal = diagonal;

        std::fill(starts.begin(), starts.end(), 0);
        for (unsigned row = 0; row < n; ++row)
          for (Index k = old_starts[row]; k < old_starts[row + 1]; ++k)
            ++starts[std::max(place[row], place[old_indices[k]]) + 1];
        std::partial_sum(starts.begin(), starts.end(), starts.begin());

        std::vector<Index> next = starts;
        for (unsigned row = 0; row < n; ++row)
        {
          diagonal[place[row]] = old_diagonal[row];
          for (Index k = old_starts[row]; k < old_starts[row + 1]; ++k)
          {
            const auto [low, high] = std::minmax(place[row], place[old_indices[k]]);
            indices[next[high]] = low;
            entries[next[high]++] = old_entries[k];
          }
        }
      }

      /// The simplicial L D L^T goes on past a negative pivot, where it is no longer stable.
      bool has_positive_pivots() const
      {
        if (factors->is_super != 0)
          return true;
        const auto *const column_start = static_cast<const Index *>(factors->p);
        const auto *const values = static_cast<const double *>(factors->x);
        return std::all_of(column_start, column_start + n, [&](Index k) { return values[k] > 0; });
      }

      std::optional<BlasUse> blas_if_needed() const
      {
        return factors->is_super != 0 ? std::make_optional<BlasUse>() : std::nullopt;
      }

      void check_status() const
      {
        if (common.status == CHOLMOD_OUT_OF_MEMORY)
          throw std::bad_alloc();
        if (common.status == CHOLMOD_TOO_LARGE)
          throw Error("a factor is too large for the indices of CHOLMOD or its BLAS; use smaller "
                      "subdomains or an iterative solver");
        if (common.status < 0)
          throw Error("CHOLMOD failed with status " + std::to_string(common.status));
      }

      unsigned n = 0;
      std::vector<Index> starts;
      std::vector<Index> indices;
      std::vector<MirroredEntry> entries;
      std::vector<unsigned> diagonal;
      /// The unknown that comes i-th in the matrix that CHOLMOD sees.
      std::vector<Index> order;

      cholmod_common common{};
      cholmod_factor *factors = nullptr;
      cholmod_dense *solution = nullptr;
      cholmod_dense *work = nullptr;
      cholmod_dense *more_work = nullptr;
    };

    /// Calls `work` with a new Cholesky. It has 32-bit indices, which take less room, where even a
    /// full factor would fit them.
    template <typename Work>
    auto with_new_cholesky(const SparsityPattern &pattern, const Work &work)
    {
      const std::size_t n = pattern.n_rows();
      return n * n <= std::numeric_limits<int>::max()
               ? work(std::make_unique<Cholesky<int>>())
               : work(std::make_unique<Cholesky<SuiteSparse_long>>());
    }
  } // namespace

  std::vector<unsigned> independent_columns(SparseMatrix &gram)
  {
    // With a small shift, a column that depends on those eliminated before it has a pivot about as
    // small, and does not disturb the later ones.
    constexpr double shift = 1e-12;
    constexpr double least_pivot = 1e-8;
    const SparsityPattern &pattern = gram.pattern();
    std::vector<double> diagonal(pattern.n_rows());
    for (unsigned i = 0; i < diagonal.size(); ++i)
      diagonal[i] = gram.edit_values()[pattern.find(i, i)] *= 1 + shift;

    const std::vector<double> pivots = with_new_cholesky(pattern, [&](const auto &cholesky) {
      cholesky->read(pattern);
      cholesky->analyze();
      if (!cholesky->factor(gram.values()))
        throw Error("the functions of the coarse space are not finite");
      return cholesky->pivots();
    });
    std::vector<unsigned> columns;
    for (unsigned i = 0; i < diagonal.size(); ++i)
      if (pivots[i] > least_pivot * diagonal[i])
        columns.push_back(i);
    return columns;
  }

  std::unique_ptr<Factorization> make_cholesky(const SparseMatrix &matrix)
  {
    return with_new_cholesky(
      matrix.pattern(), [&](auto cholesky) -> std::unique_ptr<Factorization> {
        if (!cholesky->read(matrix.pattern()) || !cholesky->is_symmetric(matrix.values()))
          return nullptr;
        cholesky->analyze();
        return cholesky;
      });
  }
} // namespace Raspen::internal
