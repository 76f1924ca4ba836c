#pragma once

#include <raspen/space/internal/space.h>

#include <map>
#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// The matrix that takes the unknowns on one mesh to those on another of the same domain. It goes
  /// by position before Map, so the meshes need be neither nested nor distributed alike. Near a
  /// curved boundary it extrapolates. Slopes get 0. All ranks call its functions.
  class Interpolation
  {
  public:
    Interpolation(const Space &from, const Space &to);

    /// `result` has its size already.
    void apply(const Vector &x, Vector &result) const;

    /// The same for a state, to which the offsets of constraints add.
    void apply_to_state(const Vector &x, Vector &result) const;

    /// The transpose, with the entries alone for which `takes(row, ghosted column)` holds.
    template <typename Filter>
    void apply_transposed(const Vector &x, Vector &result, const Filter &takes) const
    {
      sums.assign(halo->size(), 0.);
      for (std::size_t field = 0, n = block_size; field < n; ++field)
        for (std::size_t block = 0; block + 1 < starts.size(); ++block)
        {
          const double value = x[block * n + field];
          for (std::size_t k = starts[block], end = starts[block + 1]; k < end; ++k)
            if (takes(block * n + field, columns[k] + field))
              sums[columns[k] + field] += weights[k] * value;
        }
      collect(result);
    }

    /// The same with the rows alone whose node is one of `from` too.
    void inject(const Vector &x, Vector &result) const;

    /// Calls `work(ghosted column, weight)` for the entries of a row. No other rank need do so.
    template <typename Work>
    void for_row(const std::size_t row, const Work &work) const
    {
      for (std::size_t k = starts[row / block_size]; k < starts[row / block_size + 1]; ++k)
        work(static_cast<unsigned>(columns[k] + row % block_size), weights[k]);
    }

    /// Of the vectors on `from`.
    std::unique_ptr<const Halo> halo;

    /// By row, where it is not 0.
    std::map<unsigned, double> offsets;

  private:
    void collect(Vector &result) const;

    /// Between plain spaces, one row serves all fields of a node.
    unsigned block_size;
    std::vector<unsigned> shared_blocks;
    mutable std::vector<double> sums;

    /// A row for each block of `to`; a column is the first position of a block.
    std::vector<unsigned> starts = {0};
    std::vector<unsigned> columns;
    std::vector<double> weights;
    mutable Vector ghosted;
  };
} // namespace Raspen::internal
