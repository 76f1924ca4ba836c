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

      sums.assign(halo->size(), 0.);
      for (std::size_t field = 0, n = n_fields; field < n; ++field)
        for (std::size_t node = 0; node + 1 < starts.size(); ++node)
        {
          const double value = x[node * n + field];
          for (std::size_t k = starts[node], end = starts[node + 1]; k < end; ++k)
            if (takes(node * n + field, columns[k] + field))
              sums[columns[k] + field] += weights[k] * value;
        }
      collect(result);
    }

    /// The same with the rows alone whose node is one of `from` too.
    void inject(const Vector &x, Vector &result) const;

    /// Of the vectors on `from`.
    std::unique_ptr<const Halo> halo;

  private:
    void collect(Vector &result) const;

    unsigned n_fields;
    std::vector<unsigned> shared_nodes;
    mutable std::vector<double> sums;
    /// A row for each owned node of `to`; a column is the position of a node's first field.
    std::vector<unsigned> starts = {0};
    std::vector<unsigned> columns;
    std::vector<double> weights;
    mutable Vector ghosted;
  };
} // namespace Raspen::internal
