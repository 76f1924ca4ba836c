#pragma once

#include <vector>

namespace Raspen::internal
{
  /// Rows of a sparse matrix. One that is a recent row with its columns shifted shares that row's
  /// terms, so between regular meshes a row takes two numbers.
  class StencilRows
  {
  public:
    struct Term
    {
      bool operator==(const Term &other) const
      {
        return column == other.column && weight == other.weight;
      }

      unsigned column;
      double weight;
    };

    /// All are empty at first.
    explicit StencilRows(const std::size_t n_rows = 0) : rows(n_rows) {}

    std::size_t size() const { return rows.size(); }
    /// Uses the terms up.
    void set(std::size_t row, std::vector<Term> &given);

    /// Calls `work(column, weight)` for the entries of a row.
    template <typename Work>
    void for_row(const std::size_t row, const Work &work) const
    {
      const auto [base, stencil] = rows[row];
      for (unsigned k = starts[stencil], end = starts[stencil + 1]; k < end; ++k)
        work(base + terms[k].column, terms[k].weight);
    }

    /// Entries of one weight, whose rows and columns rise in even steps.
    struct Run
    {
      std::size_t row;
      std::size_t row_step;
      unsigned column;
      unsigned column_step;
      double weight;
      std::size_t length;
    };

    /// Call this once all rows are set.
    void find_runs();

    /// Calls `work(run)` so that all entries come once.
    template <typename Work>
    void for_runs(const Work &work) const
    {
      for (const auto &[first, period, length, shift] : stretches)
        for (std::size_t row = first; row < first + period; ++row)
          for_row(row, [&, period = period, length = length, shift = shift](const unsigned column,
                                                                            const double weight) {
            work(Run{row, period, column, shift, weight, length});
          });
    }

  private:
    struct Row
    {
      unsigned base = 0;
      unsigned stencil = 0;
    };

    std::vector<Row> rows;
    /// `period` rows that come `length` times, with their columns shifted each time.
    struct Stretch
    {
      unsigned first;
      unsigned period;
      unsigned length;
      unsigned shift;
    };
    std::vector<Stretch> stretches;
    /// The stencils, whose columns count from a row's base, modulo 2^32.
    std::vector<unsigned> starts = {0, 0};
    std::vector<Term> terms;
    /// The stencil that was used last comes first.
    std::vector<unsigned> recent;
  };
} // namespace Raspen::internal
