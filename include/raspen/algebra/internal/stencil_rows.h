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

  private:
    struct Row
    {
      unsigned base = 0;
      unsigned stencil = 0;
    };

    std::vector<Row> rows;
    /// The stencils, whose columns count from a row's base, modulo 2^32.
    std::vector<unsigned> starts = {0, 0};
    std::vector<Term> terms;
    /// The stencil that was used last comes first.
    std::vector<unsigned> recent;
  };
} // namespace Raspen::internal
