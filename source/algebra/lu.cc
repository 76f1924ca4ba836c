#include <raspen/algebra/internal/library_locks.h>
#include <raspen/algebra/internal/suitesparse.h>
#include <raspen/base/errors.h>

#include <klu.h>
#include <umfpack.h>

#include <algorithm>
#include <array>
#include <limits>
#include <new>

// Both libraries read compressed columns. They take our rows for those, and solve with the
// transpose.

namespace Raspen::internal
{
  namespace
  {
    /// Operations for each entry of L, above which UMFPACK's dense blocks beat KLU.
    constexpr double multifrontal_threshold = 130;

    /// KLU counts the words of a factor in an int. An entry takes two at most, and the rest leaves
    /// room for the fill that pivoting adds. UMFPACK is used with 64 bits.
    constexpr unsigned most_entries_for_klu = std::numeric_limits<int>::max() / 8;

    /// The square part of a pattern, with the index type of a library.
    template <typename Index>
    struct SquarePart
    {
      explicit SquarePart(const SparsityPattern &pattern) : n(pattern.n_rows())
      {
        for (unsigned row = 0; row < pattern.n_rows(); ++row)
        {
          first_value.push_back(pattern.row_start[row]);
          for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
            if (pattern.columns[k] < pattern.n_rows())
              indices.push_back(pattern.columns[k]);
          starts.push_back(indices.size());
        }
        // The libraries reject a null pointer, even for no entries.
        indices.reserve(1);
      }

      /// The part's values, valid until this thread asks again.
      double *pack(const double *values) const
      {
        thread_local std::vector<double> packed;
        packed.resize(indices.size() + 1);
        for (Index row = 0; row < n; ++row)
          std::copy_n(values + first_value[row], starts[row + 1] - starts[row],
                      packed.begin() + starts[row]);
        return packed.data();
      }

      Index n;
      std::vector<Index> starts = {0};
      std::vector<Index> indices;
      std::vector<unsigned> first_value;
    };

    class Klu : public Factorization
    {
    public:
      explicit Klu(const SparsityPattern &pattern) : part(pattern)
      {
        klu_defaults(&common);
        common.btf = 0;
        symbolic = klu_analyze(part.n, part.starts.data(), part.indices.data(), &common);
        check_status();
      }

      Klu(const Klu &) = delete;
      Klu &operator=(const Klu &) = delete;

      ~Klu() override
      {
        klu_free_numeric(&numeric, &common);
        klu_free_symbolic(&symbolic, &common);
      }

      bool is_outdone_by_umfpack() const
      {
        return symbolic->est_flops / symbolic->lnz > multifrontal_threshold ||
               symbolic->lnz > most_entries_for_klu;
      }

      bool factor(const double *values) override
      {
        int *const starts = part.starts.data();
        int *const indices = part.indices.data();
        double *const packed = part.pack(values);
        const auto inverse_growth = [&] {
          klu_rgrowth(starts, indices, packed, symbolic, numeric, &common);
          return common.rgrowth;
        };

        // Refactoring keeps the old pivots, which is safe while the entries of U stay as small.
        if (numeric != nullptr &&
            klu_refactor(starts, indices, packed, symbolic, numeric, &common) != 0 &&
            common.status == KLU_OK && inverse_growth() > 1e-3 * inverse_growth_with_pivoting)
          return true;

        klu_free_numeric(&numeric, &common);
        numeric = klu_factor(starts, indices, packed, symbolic, &common);
        check_status();
        if (numeric == nullptr)
          return false;
        inverse_growth_with_pivoting = inverse_growth();
        return true;
      }

      void solve(const double *b, double *x) override
      {
        std::copy_n(b, part.n, x);
        klu_tsolve(symbolic, numeric, part.n, 1, x, &common);
      }

    private:
      void check_status() const
      {
        if (common.status == KLU_OUT_OF_MEMORY)
          throw std::bad_alloc();
        if (common.status == KLU_TOO_LARGE)
          throw Error("pivoting has made a factor too large for KLU's 32-bit indices; use smaller "
                      "subdomains or an iterative solver");
        if (common.status < 0)
          throw Error("KLU failed with status " + std::to_string(common.status));
      }

      SquarePart<int> part;
      klu_common common{};
      klu_symbolic *symbolic = nullptr;
      klu_numeric *numeric = nullptr;
      double inverse_growth_with_pivoting = 1;
    };

    class Umfpack : public Factorization
    {
    public:
      explicit Umfpack(const SparsityPattern &pattern)
        : part(pattern), index_work(part.n), work(part.n)
      {
        umfpack_dl_defaults(control.data());
        // The Newton iteration around each solve is refinement enough.
        control[UMFPACK_IRSTEP] = 0;
        control[UMFPACK_ORDERING] = UMFPACK_ORDERING_CHOLMOD;
        // By itself it would take the zeros on a saddle point's diagonal for a lack of symmetry.
        if (is_symmetric_with_diagonal(pattern))
          control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;
      }

      Umfpack(const Umfpack &) = delete;
      Umfpack &operator=(const Umfpack &) = delete;

      ~Umfpack() override
      {
        umfpack_dl_free_numeric(&numeric);
        umfpack_dl_free_symbolic(&symbolic);
      }

      bool factor(const double *values) override
      {
        const double *const packed = part.pack(values);
        if (symbolic == nullptr)
          with_metis([&] {
            check(umfpack_dl_symbolic(part.n, part.n, part.starts.data(), part.indices.data(),
                                      packed, &symbolic, control.data(), nullptr));
          });
        umfpack_dl_free_numeric(&numeric);
        const BlasUse blas;
        return check(umfpack_dl_numeric(part.starts.data(), part.indices.data(), packed, symbolic,
                                        &numeric, control.data(), nullptr)) !=
               UMFPACK_WARNING_singular_matrix;
      }

      void solve(const double *b, double *x) override
      {
        check(umfpack_dl_wsolve(UMFPACK_At, nullptr, nullptr, nullptr, x, b, numeric,
                                control.data(), nullptr, index_work.data(), work.data()));
      }

    private:
      static SuiteSparse_long check(const SuiteSparse_long status)
      {
        if (status == UMFPACK_ERROR_out_of_memory)
          throw std::bad_alloc();
        if (status < 0)
          throw Error("UMFPACK failed with status " + std::to_string(status));
        return status;
      }

      SquarePart<SuiteSparse_long> part;
      std::array<double, UMFPACK_CONTROL> control{};
      std::vector<SuiteSparse_long> index_work;
      std::vector<double> work;
      void *symbolic = nullptr;
      void *numeric = nullptr;
    };
  } // namespace

  std::unique_ptr<Factorization> make_lu(const SparsityPattern &pattern)
  {
    if (pattern.columns.size() <= most_entries_for_klu)
      if (auto klu = std::make_unique<Klu>(pattern); !klu->is_outdone_by_umfpack())
        return klu;
    return std::make_unique<Umfpack>(pattern);
  }

  bool is_symmetric_with_diagonal(const SparsityPattern &pattern)
  {
    for (unsigned row = 0; row < pattern.n_rows(); ++row)
    {
      if (pattern.find(row, row) == SparsityPattern::absent)
        return false;
      for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
        if (pattern.columns[k] < pattern.n_rows() &&
            pattern.find(pattern.columns[k], row) == SparsityPattern::absent)
          return false;
    }
    return true;
  }
} // namespace Raspen::internal
