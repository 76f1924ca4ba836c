#pragma once

#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/vector.h>
#include <raspen/mesh/internal/mesh.h>

namespace Raspen::internal
{
  /// The matrix that takes the nodal values on one mesh to those on another of the same domain. It
  /// goes by position before Map, so the meshes need be neither nested nor distributed alike. Near
  /// a curved boundary it extrapolates. All ranks call its functions.
  class Interpolation
  {
  public:
    Interpolation(const Mesh &from, const Mesh &to, unsigned n_fields);

    /// `result` has its size already.
    void apply(const Vector &x, Vector &result) const;

    /// The transpose, with the entries alone for which `takes(row, ghosted column)` holds.
    template <typename Filter>
    void apply_transposed(const Vector &x, Vector &result, const Filter &takes) const
    {

      std::vector<double> for_others(halo->size() - halo->n_owned(), 0.);
      result.fill(0);
      for (std::size_t node = 0; node + 1 < starts.size(); ++node)
        for (unsigned k = starts[node]; k < starts[node + 1]; ++k)
          for (std::size_t field = 0; field < n_fields; ++field)
          {
            const std::size_t row = node * n_fields + field;
            const std::size_t column = columns[k] + field;
            if (takes(row, column))
              (column < result.size() ? result[column] : for_others[column - result.size()]) +=
                weights[k] * x[row];
          }
      halo->add_to_owners(for_others, result);
    }

    /// Whether a node of `to` is one of `from` too.
    bool coincides(const unsigned node) const { return starts[node + 1] == starts[node] + 1; }

    /// Of the vectors on `from`.
    std::unique_ptr<const Halo> halo;

  private:
    unsigned n_fields;
    /// A row for each owned node of `to`; a column is the position of a node's first field.
    std::vector<unsigned> starts = {0};
    std::vector<unsigned> columns;
    std::vector<double> weights;
    mutable Vector ghosted;
  };
} // namespace Raspen::internal
