// The walk through the fronts, and the solves; see front_elimination.h for the factors.

#include <raspen/algebra/internal/front_elimination.h>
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
    using namespace Fronts;

    class Multifrontal : public Factorization
    {
      using Front = EliminationPlan::Front;

    public:
      Multifrontal(const SparsityPattern &pattern, std::shared_ptr<const EliminationPlan> plan)
        : pattern(pattern), plan(std::move(plan))
      {}

      bool factor(const double *values) override { return factor_within(values, 0); }

      bool factor_within(const double *values, const double tolerance) override
      {
        // Rounding the factors costs a solve about this much, unless the matrix is ill conditioned.
        constexpr double rounding = 1e-6;
        if (may_round && tolerance >= rounding)
        {
          exact = std::vector<double>();
          if ((may_round = factor_into(values, rounded) && error_of_a_solve(values) <= tolerance))
            return true;
        }
        rounded = std::vector<float>();
        return factor_into(values, exact) && (is_symmetric || solves_accurately(values));
      }

      void solve(const double *b, double *x) override
      {
        if (rounded.empty())
          solve_by(exact.data(), b, x);
        else
          solve_by(rounded.data(), b, x);
      }

    private:
      template <typename Number>
      bool factor_into(const double *values, std::vector<Number> &factors)
      {
        // One that was not symmetric will rarely be again.
        is_symmetric = is_symmetric && factor_as<true>(values, factors);
        return is_symmetric || factor_as<false>(values, factors);
      }

      template <typename Number>
      void solve_by(const Number *next, const double *b, double *x) const
      {
        thread_local std::vector<double> storage;
        const std::size_t n = plan->order.size();
        storage.resize(std::max(storage.size(), n + plan->largest_front + 2 * n_lanes));
        double *const y = storage.data();
        for (std::size_t k = 0; k < n; ++k)
          y[k] = b[plan->order[k]];
        for (const Front &front : plan->fronts)
          next = go_forward(front, next, y, y + n);
        for (auto front = plan->fronts.rbegin(); front != plan->fronts.rend(); ++front)
          next = go_back(*front, next, y, y + n);
        for (std::size_t k = 0; k < n; ++k)
          x[plan->order[k]] = y[k];
      }

      template <typename Number>
      const Number *go_forward(const Front &front, const Number *next, double *__restrict y,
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
              constexpr unsigned line = 64 / sizeof(Number);
              for (unsigned k = 0; k < width * n_lanes; k += line)
                __builtin_prefetch(next + i * width + k + 64 * line);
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

      template <typename Number>
      const Number *go_back(const Front &front, const Number *end, double *__restrict y,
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
            const Number *const columns = end + (is_symmetric ? width : width * m);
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

      static std::size_t size_of_factors(const Front &front, const bool symmetric)
      {
        const std::size_t k = front.n_pivots;
        const std::size_t blocks = k / widest;
        const std::size_t rest = k % widest;
        const std::size_t squares = blocks * widest * widest + rest * rest;
        const std::size_t below = k * (front.size - k) + (k * k - squares) / 2;
        return squares + (symmetric ? below : 2 * below);
      }

      template <bool symmetric, typename Number>
      bool factor_as(const double *values, std::vector<Number> &factors)
      {
        std::size_t size = n_lanes;
        for (const Front &front : plan->fronts)
          size += size_of_factors(front, symmetric);
        if (factors.size() != size)
        {
          factors = std::vector<Number>();
          factors.resize(size);
        }

        thread_local std::vector<double> unrounded;
        thread_local std::vector<Lanes> room;
        thread_local std::vector<double> stack;
        thread_local std::vector<Remainder> remainders;
        room.resize(std::max(room.size(), (plan->largest_front + panel_width + 1) *
                                            stride_of(plan->largest_front) / n_lanes));
        auto *const matrix = reinterpret_cast<double *>(room.data());
        remainders.clear();

        Number *next = factors.data();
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

          const std::size_t n_factors = size_of_factors(front, symmetric);
          if constexpr (std::is_same_v<Number, double>)
          {
            if (!eliminate(matrix, m, front.n_pivots, symmetric, next))
              return false;
          }
          else
          {
            unrounded.resize(std::max(unrounded.size(), n_factors + n_lanes));
            if (!eliminate(matrix, m, front.n_pivots, symmetric, unrounded.data()))
              return false;
            std::copy_n(unrounded.data(), n_factors, next);
          }
          next += n_factors;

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

      /// In finding a known answer, which is a constant and a rough part.
      double error_of_a_solve(const double *values)
      {
        const unsigned n = pattern.n_rows();
        thread_local std::vector<double> known;
        thread_local std::vector<double> b;
        thread_local std::vector<double> x;
        for (std::size_t k = known.size(); k < n; ++k)
          known.push_back(0.5 + static_cast<double>(k * k % 17) / 32);
        b.resize(n);
        x.resize(n);
        for (unsigned row = 0; row < n; ++row)
        {
          double sum = 0;
          for (unsigned k = pattern.row_start[row];
               k < pattern.row_start[row + 1] && pattern.columns[k] < n; ++k)
            sum += values[k] * known[pattern.columns[k]];
          b[row] = sum;
        }
        solve(b.data(), x.data());
        double error = 0;
        for (unsigned row = 0; row < n; ++row)
          error = std::max(error, std::isnan(x[row]) ? HUGE_VAL : std::abs(x[row] - known[row]));
        return error;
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
      bool may_round = true;
      /// One of these holds the factors.
      std::vector<double> exact;
      std::vector<float> rounded;
    };
  } // namespace

  std::unique_ptr<Factorization> make_multifrontal(const SparsityPattern &pattern,
                                                   std::shared_ptr<const EliminationPlan> plan)
  {
    return std::make_unique<Multifrontal>(pattern, std::move(plan));
  }
} // namespace Raspen::internal
