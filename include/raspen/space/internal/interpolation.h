#pragma once

#include <raspen/algebra/internal/node_blocks.h>
#include <raspen/algebra/internal/stencil_rows.h>
#include <raspen/base/internal/threads.h>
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
      double *const sums = begin_sums(result);
      with_fields(block_size, [&](const auto fixed_n) {
        const std::size_t n = fixed_n > 0 ? fixed_n : block_size;
        for (std::size_t piece = 0; piece < pieces.size(); ++piece)
          pieces[piece].for_runs([&](const StencilRows::Run run) {
            std::size_t row = (piece * piece_length + run.row) * n;
            unsigned column = run.column;
            for (std::size_t k = 0; k < run.length;
                 ++k, row += run.row_step * n, column += run.column_step)
            {
              const double *__restrict const from = x.data() + row;
              double *__restrict const to = sums + column;
              for (std::size_t field = 0; field < n; ++field)
                to[field] += (takes(row + field, column + field) ? run.weight : 0) * from[field];
            }
          });
      });
      collect(result);
    }
    /// The same with the rows alone whose node is one of `from` too.
    void inject(const Vector &x, Vector &result) const;

    /// Calls `work(ghosted column, weight)` for the entries of a row. No other rank need do so.
    template <typename Work>
    void for_row(const std::size_t row, const Work &work) const
    {
      const std::size_t block = row / block_size;
      pieces[block / piece_length].for_row(
        block % piece_length, [&](const unsigned column, const double weight) {
          work(static_cast<unsigned>(column + row % block_size), weight);
        });
    }

    /// Of the vectors on `from`.
    std::unique_ptr<const Halo> halo;

    /// By row, where it is not 0.
    std::map<unsigned, double> offsets;

  private:
    /// Zeros at the ghosted positions, from which collect() makes the result.
    double *begin_sums(Vector &result) const;
    void collect(Vector &result) const;

    /// Between plain spaces, one row serves all fields of a node.
    unsigned block_size;
    /// A row for each block of `to`; a column is the first position of a block.
    std::vector<StencilRows> pieces;
    /// The rows whose node is one of `from` too.
    struct Twin
    {
      unsigned row;
      unsigned column;
    };
    std::vector<Twin> twins;
    mutable std::vector<double> ghosted_sums;
    mutable Vector ghosted;
  };
} // namespace Raspen::internal
