#include <raspen/algebra/internal/library_locks.h>
#include <raspen/algebra/internal/multifrontal.h>
#include <raspen/base/internal/sharing.h>

#include <cholmod.h>

#include <optional>

namespace Raspen::internal
{
  namespace
  {
    /// From the benchmark `factorization`: beyond these, the BLAS in CHOLMOD and UMFPACK wins.
    constexpr unsigned most_unknowns = 100'000;
    constexpr unsigned most_rows_in_a_front = 700;

    /// CHOLMOD's ordering and supernodes for a symmetric pattern.
    class Analysis
    {
    public:
      explicit Analysis(const SparsityPattern &pattern)
      {
        const unsigned n = pattern.n_rows();
        std::vector<int> starts = {0};
        std::vector<int> indices;
        for (unsigned row = 0; row < n; ++row)
        {
          for (unsigned k = pattern.row_start[row];
               k < pattern.row_start[row + 1] && pattern.columns[k] <= row; ++k)
            indices.push_back(static_cast<int>(pattern.columns[k]));
          starts.push_back(static_cast<int>(indices.size()));
        }
        cholmod_sparse triangle{
          n,       n, indices.size(), starts.data(),   indices.data(), nullptr, nullptr,
          nullptr, 1, CHOLMOD_INT,    CHOLMOD_PATTERN, CHOLMOD_DOUBLE, 1,       1};

        cholmod_start(&common);
        common.print = 0;
        common.supernodal = CHOLMOD_SUPERNODAL;
        common.nmethods = 1;
        common.method[0].ordering = CHOLMOD_AMD;
        factor = cholmod_analyze(&triangle, &common);
        // Nested dissection takes as long as twenty factorisations in 2D, but halves them in 3D.
        if (factor == nullptr || common.fl < 150 * common.lnz)
          return;
        cholmod_free_factor(&factor, &common);
        common.nmethods = 2;
        common.method[1].ordering = CHOLMOD_METIS;
        with_metis([&] { factor = cholmod_analyze(&triangle, &common); });
      }

      Analysis(const Analysis &) = delete;
      Analysis &operator=(const Analysis &) = delete;
      ~Analysis()
      {
        cholmod_free_factor(&factor, &common);
        cholmod_finish(&common);
      }

      cholmod_factor *factor = nullptr;

    private:
      cholmod_common common{};
    };

    std::optional<EliminationPlan> make_plan(const SparsityPattern &pattern)
    {
      if (!is_symmetric_with_diagonal(pattern))
        return std::nullopt;
      const Analysis analysis(pattern);
      if (analysis.factor == nullptr)
        return std::nullopt;
      const cholmod_factor &factor = *analysis.factor;
      const auto list = [](const void *data) { return static_cast<const int *>(data); };
      const unsigned n = pattern.n_rows();

      EliminationPlan plan;
      plan.order.assign(list(factor.Perm), list(factor.Perm) + n);
      plan.rows.assign(list(factor.s), list(factor.s) + list(factor.pi)[factor.nsuper]);
      plan.places_in_parent.resize(plan.rows.size());
      std::vector<unsigned> rank_of(n);
      for (unsigned k = 0; k < n; ++k)
      {
        rank_of[plan.order[k]] = k;
        plan.diagonal.push_back(pattern.find(plan.order[k], plan.order[k]));
      }

      std::vector<unsigned short> place(n);
      std::vector<EliminationPlan::Front> waiting;
      for (std::size_t k = 0; k < factor.nsuper; ++k)
      {
        EliminationPlan::Front front{};
        front.first_pivot = list(factor.super)[k];
        front.n_pivots = list(factor.super)[k + 1] - front.first_pivot;
        front.first_row = list(factor.pi)[k];
        front.size = list(factor.pi)[k + 1] - front.first_row;
        if (front.size > most_rows_in_a_front)
          return std::nullopt;
        plan.largest_front = std::max(plan.largest_front, front.size);
        for (unsigned i = 0; i < front.size; ++i)
          place[plan.rows[front.first_row + i]] = i;

        for (; !waiting.empty() && plan.rows[waiting.back().first_row + waiting.back().n_pivots] <
                                     front.first_pivot + front.n_pivots;
             waiting.pop_back())
        {
          ++front.n_children;
          for (unsigned i = waiting.back().first_row + waiting.back().n_pivots;
               i < waiting.back().first_row + waiting.back().size; ++i)
            plan.places_in_parent[i] = place[plan.rows[i]];
        }

        for (unsigned j = 0; j < front.n_pivots; ++j)
        {
          const unsigned column = plan.order[front.first_pivot + j];
          for (unsigned upper = pattern.row_start[column]; upper < pattern.row_start[column + 1];
               ++upper)
            if (const unsigned row = pattern.columns[upper];
                row < n && rank_of[row] >= front.first_pivot + j)
              plan.entries.push_back({pattern.find(row, column), upper, place[rank_of[row]],
                                      static_cast<unsigned short>(j)});
        }
        front.end_of_entries = plan.entries.size();
        plan.fronts.push_back(front);
        if (front.size > front.n_pivots)
          waiting.push_back(front);
      }
      // Anything left over would mean that the fronts were not in the order of a walk through their
      // tree.
      return waiting.empty() ? std::optional(std::move(plan)) : std::nullopt;
    }
  } // namespace

  std::shared_ptr<const EliminationPlan> EliminationPlan::of(const SparsityPattern &pattern)
  {
    if (pattern.n_rows() > most_unknowns)
      return nullptr;
    static SharedObjects<SparsityPattern, std::optional<EliminationPlan>> plans;
    const auto object = plans.find(pattern, hash_of(pattern.columns));
    std::call_once(object->is_made, [&] { object->value = make_plan(pattern); });
    return object->value ? std::shared_ptr<const EliminationPlan>(object, &*object->value)
                         : nullptr;
  }
} // namespace Raspen::internal
