// A front's pivots are eliminated a few at a time. With such a block's matrix [A B; C D], the
// factors hold the panel [A^-1; -C A^-1] by columns and, unless the matrix is symmetric, -(A^-1
// B)^T. A solve is then products alone.
//
// The loops run in whole vectors, past the ends of columns. What they find there is finite, and is
// not used.
#include <raspen/algebra/internal/multifrontal.h>
#include <raspen/base/internal/lanes.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    constexpr unsigned widest = 8;

    Lanes load(const double *from)
    {
      Lanes value;
      std::memcpy(&value, from, sizeof(value));
      return value;
    }
    void store(double *to, const Lanes value)
    {
      std::memcpy(to, &value, sizeof(value));
    }

    std::size_t padded(const std::size_t n)
    {
      return (n + n_lanes - 1) / n_lanes * n_lanes;
    }

    void copy(const double *from, const std::size_t n, double *to)
    {
      for (std::size_t i = 0; i < n; i += n_lanes)
        store(to + i, load(from + i));
    }

    /// Calls `work` with a block's width as a constant.
    template <unsigned width = widest, typename Work>
    [[gnu::always_inline]] inline void with_width(const unsigned given, const Work &work)
    {
      if constexpr (width > 1)
        if (given < width)
          return with_width<width - 1>(given, work);
      work(std::integral_constant<unsigned, width>());
    }

    std::size_t size_of_block(const std::size_t width, const std::size_t height,
                              const bool is_symmetric)
    {
      return width * (is_symmetric ? height : 2 * height - width);
    }

    /// Eliminates the first `width` of the m unknowns of a matrix whose columns are `stride` apart.
    /// If it is symmetric, only its lower triangle counts. False if a pivot is not positive then,
    /// or otherwise zero.
    template <unsigned width, bool is_symmetric>
    bool eliminate(double *matrix, const std::size_t stride, const std::size_t m,
                   double *__restrict pivot_rows, double *factors)
    {
      // B, by rows.
      for (unsigned p = 0; p < width; ++p)
        if constexpr (is_symmetric)
          copy(matrix + p * stride + width, m - width, pivot_rows + p * stride);
        else
          for (std::size_t j = width; j < m; ++j)
            pivot_rows[p * stride + j - width] = matrix[j * stride + p];

      std::array<std::array<double, width>, width> inverse;
      for (unsigned i = 0; i < width; ++i)
        for (unsigned j = 0; j < width; ++j)
          inverse[j][i] = is_symmetric && i < j ? matrix[i * stride + j] : matrix[j * stride + i];
      for (unsigned p = 0; p < width; ++p)
      {
        const double pivot = std::exchange(inverse[p][p], 1.);
        if (!(is_symmetric ? pivot > 0 : std::abs(pivot) > 0))
          return false;
        const double reciprocal = 1 / pivot;
        for (double &entry : inverse[p])
          entry *= reciprocal;
        for (unsigned j = 0; j < width; ++j)
          if (j != p)
          {
            const double factor = std::exchange(inverse[j][p], 0.);
            for (unsigned i = 0; i < width; ++i)
              inverse[j][i] -= factor * inverse[p][i];
          }
      }

      const std::size_t rest = m - width;
      double *const corner = matrix + width * stride + width;
      for (std::size_t i = 0; i < rest; i += n_lanes)
      {
        std::array<Lanes, width> panel{};
        for (unsigned q = 0; q < width; ++q)
        {
          const Lanes column = load(matrix + q * stride + width + i);
          for (unsigned p = 0; p < width; ++p)
            panel[p] -= inverse[p][q] * column;
        }
        for (unsigned p = 0; p < width; ++p)
          store(matrix + p * stride + width + i, panel[p]);
        for (std::size_t j = 0, end = is_symmetric ? std::min(rest, i + n_lanes) : rest; j < end;
             ++j)
        {
          std::array<Lanes, 2> sums = {load(corner + j * stride + i), Lanes{}};
          for (unsigned p = 0; p < width; ++p)
            sums[width > 3 ? p % 2 : 0] += panel[p] * pivot_rows[p * stride + j];
          store(corner + j * stride + i, width > 3 ? sums[0] + sums[1] : sums[0]);
        }
      }

      for (unsigned p = 0; p < width; ++p, factors += m)
      {
        std::copy_n(inverse[p].begin(), width, factors);
        copy(matrix + p * stride + width, rest, factors + width);
      }
      for (unsigned p = 0; !is_symmetric && p < width; ++p, factors += rest)
        for (std::size_t i = 0; i < rest; i += n_lanes)
        {
          Lanes sum{};
          for (unsigned q = 0; q < width; ++q)
            sum -= inverse[q][p] * load(pivot_rows + q * stride + i);
          store(factors + i, sum);
        }
      return true;
    }

    class Multifrontal : public Factorization
    {
      using Front = EliminationPlan::Front;

    public:
      Multifrontal(const SparsityPattern &pattern, std::shared_ptr<const EliminationPlan> plan)
        : pattern(pattern), plan(std::move(plan))
      {}

      bool factor(const double *values) override
      {
        // One that was not symmetric will rarely be again.
        is_symmetric = is_symmetric && factor_as<true>(values);
        return is_symmetric || (factor_as<false>(values) && solves_accurately(values));
      }

      void solve(const double *b, double *x) override
      {
        thread_local std::vector<double> storage;
        const std::size_t n = plan->order.size();
        storage.resize(std::max(storage.size(), n + plan->largest_front + 2 * n_lanes));
        double *const y = storage.data();
        for (std::size_t k = 0; k < n; ++k)
          y[k] = b[plan->order[k]];
        const double *next = factors.data();
        for (const Front &front : plan->fronts)
          next = go_forward(front, next, y, y + n);
        for (auto front = plan->fronts.rbegin(); front != plan->fronts.rend(); ++front)
          next = go_back(*front, next, y, y + n);
        for (std::size_t k = 0; k < n; ++k)
          x[plan->order[k]] = y[k];
      }

    private:
      const double *go_forward(const Front &front, const double *next, double *__restrict y,
                               double *__restrict t) const
      {
        const unsigned *const rows = &plan->rows[front.first_row];
        for (std::size_t i = 0; i < front.size; ++i)
          t[i] = y[rows[i]];
        for (unsigned first = 0; first < front.n_pivots; first += widest)
          with_width(front.n_pivots - first, [&](const auto width) {
            const std::size_t m = front.size - first;
            std::array<double, width> known;
            for (unsigned p = 0; p < width; ++p)
              known[p] = std::exchange(t[first + p], 0.);
            for (std::size_t i = 0; i < m; i += n_lanes)
            {
              Lanes sum = load(next + i) * known[0];
              // The factors come from memory, in the order of their use.
              for (unsigned p = 0; p < (width * n_lanes + 7) / 8; ++p)
                __builtin_prefetch(next + i * width + 8 * p + 512);
              for (unsigned p = 1; p < width; ++p)
                sum += load(next + p * m + i) * known[p];
              store(t + first + i, sum + load(t + first + i));
            }
            next += size_of_block(width, m, is_symmetric);
          });
        for (std::size_t i = 0; i < front.size; ++i)
          y[rows[i]] = t[i];
        return next;
      }

      const double *go_back(const Front &front, const double *end, double *__restrict y,
                            double *__restrict t) const
      {
        const unsigned *const rows = &plan->rows[front.first_row];
        for (std::size_t i = 0; i < front.size; ++i)
          t[i] = y[rows[i]];
        store(t + front.size, Lanes{});
        for (unsigned first = (front.n_pivots + widest - 1) / widest * widest; first > 0;)
        {
          first -= widest;
          with_width(front.n_pivots - first, [&](const auto width) {
            const std::size_t m = front.size - first;
            end -= size_of_block(width, m, is_symmetric);
            const double *const columns = end + (is_symmetric ? width : width * m);
            const std::size_t stride = is_symmetric ? m : m - width;
            std::array<Lanes, width> sums{};
            for (std::size_t i = 0; i < m - width; i += n_lanes)
              for (unsigned p = 0; p < width; ++p)
                sums[p] += load(columns + p * stride + i) * load(t + first + width + i);
            for (unsigned p = 0; p < width; ++p)
              y[front.first_pivot + first + p] = t[first + p] += sum_of(sums[p]);
          });
        }
        return end;
      }

      /// What a front leaves for its parent, as a square matrix on the stack.
      struct Remainder
      {
        const unsigned short *places;
        std::size_t size;
      };

      template <bool symmetric>
      bool factor_as(const double *values)
      {
        if (factors.empty() || !symmetric)
        {
          std::size_t size = n_lanes;
          for (const Front &front : plan->fronts)
            for (unsigned first = 0; first < front.n_pivots; first += widest)
              size += size_of_block(std::min(widest, front.n_pivots - first), front.size - first,
                                    symmetric);
          factors.resize(size);
        }
        thread_local std::vector<Lanes> room;
        thread_local std::vector<double> stack;
        thread_local std::vector<Remainder> remainders;
        room.resize(std::max(room.size(), (plan->largest_front + widest) *
                                            stride_of(plan->largest_front) / n_lanes));
        auto *const matrix = reinterpret_cast<double *>(room.data());
        remainders.clear();

        double *next = factors.data();
        std::size_t top = 0;
        std::size_t entry = 0;
        for (const Front &front : plan->fronts)
        {
          const std::size_t m = front.size;
          const std::size_t stride = stride_of(m);
          std::fill_n(room.data(), m * stride / n_lanes, Lanes{});
          if (!take_entries<symmetric>(front, entry, values, matrix, stride))
            return false;
          entry = front.end_of_entries;
          for (unsigned child = 0; child < front.n_children; ++child, remainders.pop_back())
          {
            const auto [places, size] = remainders.back();
            top -= size * size;
            for (std::size_t j = 0; j < size; ++j)
            {
              double *const to = matrix + places[j] * stride;
              const double *const from = &stack[top + j * size];
              for (std::size_t i = symmetric ? j : 0; i < size; ++i)
                to[places[i]] += from[i];
            }
          }

          bool is_safe = true;
          for (unsigned first = 0; first < front.n_pivots && is_safe; first += widest)
            with_width(front.n_pivots - first, [&](const auto width) {
              is_safe = eliminate<width, symmetric>(matrix + first * (stride + 1), stride,
                                                    m - first, matrix + m * stride, next);
              next += size_of_block(width, m - first, symmetric);
            });
          if (!is_safe)
            return false;

          const std::size_t rest = m - front.n_pivots;
          if (rest == 0)
            continue;
          stack.resize(std::max(stack.size(), top + rest * rest + n_lanes));
          for (std::size_t j = 0; j < rest; ++j)
          {
            const std::size_t from = symmetric ? j : 0;
            copy(matrix + (front.n_pivots + j) * stride + front.n_pivots + from, rest - from,
                 &stack[top + j * rest + from]);
          }
          top += rest * rest;
          remainders.push_back({&plan->places_in_parent[front.first_row + front.n_pivots], rest});
        }
        std::fill(next, factors.data() + factors.size(), 0.);
        return true;
      }

      static std::size_t stride_of(const std::size_t m) { return padded(m + n_lanes - 1); }

      /// False if they are to be symmetric and are not.
      template <bool symmetric>
      bool take_entries(const Front &front, const std::size_t first, const double *values,
                        double *__restrict matrix, const std::size_t stride) const
      {
        constexpr double round_off = 1e-13;
        bool are_alike = true;
        for (std::size_t k = first; k < front.end_of_entries; ++k)
        {
          const auto [lower, upper, row, column] = plan->entries[k];
          matrix[column * stride + row] = values[lower];
          if constexpr (!symmetric)
            matrix[row * stride + column] = values[upper];
          else if (const double gap = values[lower] - values[upper];
                   !(std::abs(gap) <= round_off * std::abs(values[lower])))
            are_alike &= gap * gap <= round_off * round_off *
                                        values[plan->diagonal[front.first_pivot + column]] *
                                        values[plan->diagonal[plan->rows[front.first_row + row]]];
        }
        return are_alike;
      }

      /// Without pivoting, a small pivot shows in the backward error of any solve.
      bool solves_accurately(const double *values)
      {
        const unsigned n = pattern.n_rows();
        thread_local std::vector<double> b;
        thread_local std::vector<double> x;
        b.resize(n);
        x.resize(n);
        for (unsigned k = 0; k < n; ++k)
          b[plan->order[k]] = values[plan->diagonal[k]] * (1 + k % 7);
        solve(b.data(), x.data());
        for (unsigned row = 0; row < n; ++row)
        {
          double residual = b[row];
          double size = std::abs(b[row]);
          for (unsigned k = pattern.row_start[row];
               k < pattern.row_start[row + 1] && pattern.columns[k] < n; ++k)
          {
            const double term = values[k] * x[pattern.columns[k]];
            residual -= term;
            size += std::abs(term);
          }
          if (!(std::abs(residual) <= 1e-11 * size && std::isfinite(size)))
            return false;
        }
        return true;
      }

      const SparsityPattern &pattern;
      std::shared_ptr<const EliminationPlan> plan;
      bool is_symmetric = true;
      std::vector<double> factors;
    };
  } // namespace

  std::unique_ptr<Factorization> make_multifrontal(const SparsityPattern &pattern,
                                                   std::shared_ptr<const EliminationPlan> plan)
  {
    return std::make_unique<Multifrontal>(pattern, std::move(plan));
  }
} // namespace Raspen::internal
