#include <raspen/algebra/internal/library_locks.h>
#include <raspen/algebra/internal/multifrontal.h>
#include <raspen/base/internal/sharing.h>

#include <cholmod.h>

#include <cmath>
#include <optional>

namespace Raspen::internal
{
  namespace
  {
    /// From the benchmark `factorization`: beyond these, CHOLMOD and UMFPACK are as fast.
    constexpr unsigned most_unknowns = 700'000;
    constexpr unsigned most_rows_in_a_front = 2500;

    struct Key
    {
      bool operator==(const Key &other) const
      {
        return pattern == other.pattern && multipliers == other.multipliers;
      }

      SparsityPattern pattern;
      std::vector<unsigned> multipliers;
    };

    /// Runs of rows with the same columns, such as the fields of a node, are ordered as one.
    struct Nodes
    {
      explicit Nodes(const SparsityPattern &pattern) : of_row(pattern.n_rows())
      {
        const auto begin = [&](const unsigned row) {
          return pattern.columns.begin() + pattern.row_start[row];
        };
        for (unsigned row = 0; row < pattern.n_rows(); ++row)
        {
          if (row == 0 || !std::equal(begin(row - 1), begin(row), begin(row), begin(row + 1)))
            starts.push_back(row);
          of_row[row] = starts.size() - 1;
        }
        starts.push_back(pattern.n_rows());
      }

      unsigned size() const { return starts.size() - 1; }

      std::vector<unsigned> of_row;
      std::vector<unsigned> starts;
    };

    /// CHOLMOD's ordering and supernodes for the nodes of a symmetric pattern.
    class Analysis
    {
    public:
      Analysis(const SparsityPattern &pattern, const Nodes &nodes)
      {
        const unsigned n = nodes.size();
        std::vector<int> starts = {0};
        std::vector<int> indices;
        for (unsigned node = 0; node < n; ++node)
        {
          const unsigned row = nodes.starts[node];
          for (unsigned k = pattern.row_start[row];
               k < pattern.row_start[row + 1] && pattern.columns[k] <= row; ++k)
            if (const unsigned other = nodes.of_row[pattern.columns[k]];
                nodes.starts[other] == pattern.columns[k])
              indices.push_back(static_cast<int>(other));
          starts.push_back(static_cast<int>(indices.size()));
        }
        cholmod_sparse triangle{
          n,       n, indices.size(), starts.data(),   indices.data(), nullptr, nullptr,
          nullptr, 1, CHOLMOD_INT,    CHOLMOD_PATTERN, CHOLMOD_DOUBLE, 1,       1};
        cholmod_start(&common);
        common.print = 0;
        common.supernodal = CHOLMOD_SUPERNODAL;
        const double width = n > 0 ? 1. * pattern.n_rows() / n : 1;
        for (std::size_t &columns : common.nrelax)
          columns = static_cast<std::size_t>(std::ceil(static_cast<double>(columns) / width));
        common.nmethods = 1;
        common.method[0].ordering = CHOLMOD_AMD;
        factor = cholmod_analyze(&triangle, &common);
        // Nested dissection takes as long as twenty factorisations in 2D, but halves them in 3D. A
        // large pattern is no subdomain's, and must earn that by itself.
        const double flops = width * width * width * common.fl;
        if (factor == nullptr || width * common.fl < 150 * common.lnz ||
            (n > 20'000 && flops < 3e5 * n))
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

    /// For each entry of the square part, its mirror image. Nothing unless the pattern is symmetric
    /// and has its diagonal.
    std::optional<std::vector<unsigned>> mirror_images(const SparsityPattern &pattern)
    {
      const unsigned n = pattern.n_rows();
      std::vector<unsigned> images(pattern.columns.size());
      std::vector<unsigned> next = pattern.row_start;
      for (unsigned row = 0; row < n; ++row)
      {
        bool has_diagonal = false;
        for (unsigned k = pattern.row_start[row];
             k < pattern.row_start[row + 1] && pattern.columns[k] < n; ++k)
        {
          const unsigned column = pattern.columns[k];
          images[k] = next[column]++;
          if (images[k] >= pattern.row_start[column + 1] || pattern.columns[images[k]] != row)
            return std::nullopt;
          has_diagonal = has_diagonal || column == row;
        }
        if (!has_diagonal)
          return std::nullopt;
      }
      return images;
    }

    /// The order and the fronts with their rows. False if one is too large.
    bool list_fronts(const cholmod_factor &factor, const Nodes &nodes,
                     const std::vector<unsigned> &multipliers, EliminationPlan &plan,
                     std::vector<unsigned> &rank_of)
    {
      const auto list = [](const void *data) { return static_cast<const int *>(data); };
      const auto for_rows = [&](const int place, const auto &work) {
        const int node = list(factor.Perm)[place];
        for (unsigned row = nodes.starts[node]; row < nodes.starts[node + 1]; ++row)
          work(row);
      };
      for (std::size_t k = 0; k < factor.nsuper; ++k)
      {
        EliminationPlan::Front &front = plan.fronts.emplace_back();
        front.first_pivot = plan.order.size();
        for (int place = list(factor.super)[k]; place < list(factor.super)[k + 1]; ++place)
          for_rows(place, [&](const unsigned row) { plan.order.push_back(row); });
        front.n_pivots = plan.order.size() - front.first_pivot;
        if (!multipliers.empty())
          std::stable_partition(
            plan.order.begin() + front.first_pivot, plan.order.end(), [&](const unsigned row) {
              return !std::binary_search(multipliers.begin(), multipliers.end(), row);
            });
      }
      for (unsigned k = 0; k < plan.order.size(); ++k)
        rank_of[plan.order[k]] = k;

      for (std::size_t k = 0; k < factor.nsuper; ++k)
      {
        EliminationPlan::Front &front = plan.fronts[k];
        front.first_row = plan.rows.size();
        for (int i = list(factor.pi)[k]; i < list(factor.pi)[k + 1]; ++i)
          for_rows(list(factor.s)[i],
                   [&](const unsigned row) { plan.rows.push_back(rank_of[row]); });
        if (!multipliers.empty())
          std::sort(plan.rows.begin() + front.first_row, plan.rows.end());
        front.size = plan.rows.size() - front.first_row;
        plan.largest_front = std::max(plan.largest_front, front.size);
      }
      return plan.largest_front <= most_rows_in_a_front;
    }

    std::optional<EliminationPlan> make_plan(const Key &key)
    {
      const SparsityPattern &pattern = key.pattern;
      const std::optional<std::vector<unsigned>> images = mirror_images(pattern);
      if (!images)
        return std::nullopt;
      const unsigned n = pattern.n_rows();
      const Nodes nodes(pattern);
      const Analysis analysis(pattern, nodes);
      EliminationPlan plan;
      std::vector<unsigned> rank_of(n);
      if (analysis.factor == nullptr ||
          !list_fronts(*analysis.factor, nodes, key.multipliers, plan, rank_of))
        return std::nullopt;
      plan.places_in_parent.resize(plan.rows.size());
      plan.entries.reserve((pattern.columns.size() + n) / 2);
      for (const unsigned row : plan.order)
        plan.diagonal.push_back(pattern.find(row, row));

      std::vector<unsigned short> place(n);
      std::vector<EliminationPlan::Front> waiting;
      for (EliminationPlan::Front &front : plan.fronts)
      {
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
              plan.entries.push_back(
                {(*images)[upper], upper, place[rank_of[row]], static_cast<unsigned short>(j)});
        }
        front.end_of_entries = plan.entries.size();
        if (front.size > front.n_pivots)
          waiting.push_back(front);
      }
      // Anything left over would mean that the fronts were not in the order of a walk through their
      // tree.
      return waiting.empty() ? std::optional(std::move(plan)) : std::nullopt;
    }
  } // namespace

  std::shared_ptr<const EliminationPlan> EliminationPlan::of(const SparsityPattern &pattern,
                                                             std::vector<unsigned> multipliers)
  {
    if (pattern.n_rows() > most_unknowns)
      return nullptr;
    static SharedObjects<Key, std::optional<EliminationPlan>> plans;
    const auto object = plans.find({pattern, std::move(multipliers)}, hash_of(pattern.columns));
    std::call_once(object->is_made, [&] { object->value = make_plan(object->key); });
    return object->value ? std::shared_ptr<const EliminationPlan>(object, &*object->value)
                         : nullptr;
  }
} // namespace Raspen::internal
