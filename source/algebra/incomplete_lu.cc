#include <raspen/algebra/internal/diagonal.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/overlapping_rows.h>
#include <raspen/algebra/internal/smoother.h>
#include <raspen/base/errors.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    template <typename Work>
    void for_columns(const SparsityPattern &pattern, const unsigned row, const Work &work)
    {
      for (unsigned k = pattern.row_start[row];
           k < pattern.row_start[row + 1] && pattern.columns[k] < pattern.n_rows(); ++k)
        work(pattern.columns[k]);
    }

    /// Each row's place in the reverse of a search by levels, as in Cuthill and McKee's order.
    std::vector<double> places_by_levels(const SparsityPattern &pattern)
    {
      std::vector<double> places(pattern.n_rows(), 0.);
      std::vector<unsigned> queue;
      const auto visit = [&](const unsigned row) {
        if (places[row] != 0)
          return;
        queue.push_back(row);
        places[row] = -static_cast<double>(queue.size());
      };
      for (unsigned start = 0, next = 0; start < pattern.n_rows(); ++start)
        for (visit(start); next < queue.size(); ++next)
          for_columns(pattern, queue[next], visit);
      return places;
    }

    /// A row with a prescribed value feels no other unknown.
    bool feels(const SparseMatrix &matrix, const unsigned row, const unsigned column)
    {
      const unsigned entry = matrix.pattern().find(row, column);
      return entry != SparsityPattern::absent && matrix.values()[entry] != 0;
    }

    /// The rows' own order, unless it is a saddle point. A multiplier needs a pivot from the
    /// unknowns before it, and those after it need its fill, so it comes after half of its
    /// neighbours.
    std::vector<unsigned> order_for(const SparseMatrix &matrix)
    {
      std::vector<unsigned> order(matrix.pattern().n_rows());
      std::iota(order.begin(), order.end(), 0);
      const std::vector<unsigned> multipliers = zeros_on_diagonal(matrix);
      if (multipliers.empty())
        return order;

      std::vector<bool> is_multiplier(order.size(), false);
      for (const unsigned row : multipliers)
        is_multiplier[row] = true;
      std::vector<double> places = places_by_levels(matrix.pattern());
      std::vector<double> around;
      for (const unsigned row : multipliers)
      {
        around.clear();
        for_columns(matrix.pattern(), row, [&](const unsigned column) {
          if (!is_multiplier[column] && feels(matrix, column, row))
            around.push_back(places[column]);
        });
        std::sort(around.begin(), around.end());
        if (!around.empty())
          places[row] = std::max(places[row], around[around.size() / 2] + 0.5);
      }
      std::stable_sort(order.begin(), order.end(),
                       [&](const unsigned a, const unsigned b) { return places[a] < places[b]; });
      return order;
    }

    /// The entries on one side of the diagonal, with the rows in the order of their elimination.
    struct Triangle
    {
      /// Going in that order or against it.
      template <int direction>
      double product(const std::size_t rank, const double *x) const
      {
        const std::size_t end = starts[rank + 1];
        std::size_t k = starts[rank];
        __builtin_prefetch(&values[k] + direction * 512);
        __builtin_prefetch(&columns[k] + direction * 512);
        std::array<double, 4> sums{};
        for (; k + 4 <= end; k += 4)
          for (unsigned j = 0; j < 4; ++j)
            sums[j] += values[k + j] * x[columns[k + j]];
        double sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        for (; k < end; ++k)
          sum += values[k] * x[columns[k]];
        return sum;
      }

      std::vector<unsigned> starts = {0};
      std::vector<unsigned> columns;
      std::vector<float> values;
    };

    /// D^-1 A = (I + L) (I + U) on the pattern of A, with the pivots in D. L and U then hold only
    /// ratios within a row, and are kept in single precision.
    class IncompleteLu : public Smoother
    {
    public:
      explicit IncompleteLu(const SparseMatrix &given)
        : overlap(given.halo() != nullptr && given.halo()->communicator().size() > 1
                    ? std::make_unique<OverlappingRows>(given)
                    : nullptr),
          order(order_for(overlap ? overlap->matrix() : given)), ranks(order.size()),
          pivots(order.size())
      {
        const SparsityPattern &pattern = (overlap ? overlap->matrix() : given).pattern();
        const unsigned n = pattern.n_rows();
        for (unsigned rank = 0; rank < n; ++rank)
          ranks[order[rank]] = rank;
        for (Triangle *const side : {&lower, &upper})
          side->columns.reserve(pattern.columns.size() / 2 + 1);
        for (unsigned rank = 0; rank < n; ++rank)
        {
          for_columns(pattern, order[rank], [&](const unsigned column) {
            if (ranks[column] != rank)
              (ranks[column] < rank ? lower : upper).columns.push_back(column);
          });
          std::sort(lower.columns.begin() + lower.starts.back(), lower.columns.end(),
                    [&](const unsigned a, const unsigned b) { return ranks[a] < ranks[b]; });
          for (Triangle *const side : {&lower, &upper})
            side->starts.push_back(side->columns.size());
        }
        for (Triangle *const side : {&lower, &upper})
        {
          side->columns.push_back(0);
          side->values.resize(side->columns.size());
        }
      }

      void use(const LinearOperator &given, const Vector &like) override
      {
        matrix = given.as_matrix();
        if (overlap)
          overlap->update(*matrix);
        if (like.communicator().any(!factor(overlap ? overlap->matrix() : *matrix)))
          throw NumericalFailure("the incomplete factors have a pivot that is zero or not finite");
      }

      void smooth_from_zero(const Vector &b, const unsigned n_sweeps, Vector &x,
                            Vector &residual) const override
      {
        solve(x = b);
        smooth_back(b, n_sweeps - 1, x, residual);
        matrix->apply(x, residual);
        residual.assign(1, b, -1, residual);
      }

      void smooth_back(const Vector &b, const unsigned n_sweeps, Vector &x,
                       Vector &work) const override
      {
        for (unsigned k = 0; k < n_sweeps; ++k)
        {
          matrix->apply(x, work);
          work.assign(1, b, -1, work);
          solve(work);
          x.add(1, work);
        }
      }

    private:
      bool factor(const SparseMatrix &rows)
      {
        const SparsityPattern &pattern = rows.pattern();
        // What falls outside a row's pattern lands here too, and is never read.
        std::vector<double> row(order.size());
        double zero_if_finite = 0;
        for (std::size_t rank = 0; rank < order.size(); ++rank)
        {
          const unsigned i = order[rank];
          row[i] = 0;
          for (unsigned k = pattern.row_start[i];
               k < pattern.row_start[i + 1] && pattern.columns[k] < row.size(); ++k)
            row[pattern.columns[k]] = rows.values()[k];
          for (unsigned k = lower.starts[rank]; k < lower.starts[rank + 1]; ++k)
          {
            const unsigned earlier = ranks[lower.columns[k]];
            const double entry = row[lower.columns[k]];
            for (std::size_t l = upper.starts[earlier], end = upper.starts[earlier + 1]; l < end;
                 ++l)
              row[upper.columns[l]] -= entry * upper.values[l];
          }
          const double reciprocal = pivots[rank] = 1 / row[i];
          zero_if_finite += 0 * (reciprocal + row[i]);
          for (Triangle *const side : {&lower, &upper})
            for (unsigned k = side->starts[rank]; k < side->starts[rank + 1]; ++k)
              side->values[k] = static_cast<float>(row[side->columns[k]] * reciprocal);
        }
        return zero_if_finite == 0;
      }

      void solve(Vector &v) const
      {
        if (!overlap)
          return substitute(v.data());
        matrix->halo()->read(v, ghosted);
        substitute(ghosted.data());
        std::copy_n(ghosted.begin(), v.size(), v.begin());
      }

      void substitute(double *const x) const
      {
        for (std::size_t rank = 0; rank < order.size(); ++rank)
          x[order[rank]] = x[order[rank]] * pivots[rank] - lower.product<1>(rank, x);
        for (std::size_t rank = order.size(); rank-- > 0;)
          x[order[rank]] -= upper.product<-1>(rank, x);
      }

      const SparseMatrix *matrix = nullptr;
      std::unique_ptr<OverlappingRows> overlap;
      mutable Vector ghosted;
      /// The rows in the order of elimination, and each row's place in that.
      std::vector<unsigned> order;
      std::vector<unsigned> ranks;
      /// Their reciprocals.
      std::vector<double> pivots;
      Triangle lower;
      Triangle upper;
    };
  } // namespace

  std::unique_ptr<Smoother> make_incomplete_lu(const SparseMatrix &matrix)
  {
    return std::make_unique<IncompleteLu>(matrix);
  }
} // namespace Raspen::internal
