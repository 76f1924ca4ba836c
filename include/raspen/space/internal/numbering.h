#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/mesh/internal/cell_table.h>

#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// Where the values at a table's nodes lie in a vector.
  struct Numbering
  {
    /// For a field that has no value at a node.
    static constexpr unsigned absent = -1;

    /// The value of a Constraint is the offset and a sum of these.
    struct Share
    {
      unsigned position;
      double weight;
    };

    struct Dependent
    {
      double offset;
      std::vector<Share> shares;
    };

    /// The length of the vectors.
    unsigned size() const { return is_fixed.size(); }

    unsigned position(const unsigned node, const unsigned field) const
    {
      return positions[std::size_t(node) * n_fields + field];
    }

    /// Calls `work(position, weight)` for the entries of a vector that make up a value.
    template <typename Work>
    void for_shares(const unsigned position, const Work &work) const
    {
      if (position < size())
        return work(position, 1.);
      for (const Share &share : dependents[position - size()].shares)
        work(share.position, share.weight);
    }

    double offset(const unsigned position) const
    {
      return position < size() ? 0 : dependents[position - size()].offset;
    }

    double value(const unsigned position, const double *u) const
    {
      if (position < size())
        return u[position];
      double sum = offset(position);
      for_shares(position, [&](const unsigned at, const double weight) { sum += weight * u[at]; });
      return sum;
    }

    /// Whether prescribed values alone make it up.
    bool is_held(unsigned position) const;

    /// Calls `work(offset, weight)` for the entries of a matrix that an entry of a cell's adds to.
    template <typename Work>
    void for_entries(const SparsityPattern &pattern, const unsigned row, const unsigned column,
                     const Work &work) const
    {
      for_shares(row, [&](const unsigned i, const double of_row) {
        if (i < n_rows && !is_fixed[i])
          for_shares(column, [&](const unsigned j, const double of_column) {
            if (!is_fixed[j])
              work(pattern.find(i, j), of_row * of_column);
          });
      });
    }

    /// Gives the constrained values their positions, once the unknowns have theirs.
    void add_dependents(const CellTable &table);

    unsigned n_fields = 1;

    /// By node, then field. Those from size() on count along `dependents`.
    std::vector<unsigned> positions;

    /// By position: whether its value is prescribed. It then has no row and no column.
    std::vector<bool> is_fixed;

    /// The positions below this have equations; the others are only read.
    unsigned n_rows = 0;

    std::vector<Dependent> dependents;
  };

  /// That of the Jacobian over some cells. A fixed position among the rows gets a diagonal entry
  /// alone.
  SparsityPattern make_pattern(const CellTable &table, const std::vector<unsigned> &cells,
                               const Numbering &numbering);
  /// The same, made once for all subdomains that are numbered alike.
  std::shared_ptr<const SparsityPattern> shared_pattern(const CellTable &table,
                                                        const std::vector<unsigned> &cells,
                                                        const Numbering &numbering);
} // namespace Raspen::internal
