#pragma once

#include <raspen/fem/internal/cell_kernels.h>
#include <raspen/fem/internal/form.h>

#include <functional>
#include <vector>

namespace Raspen::internal
{
  /// First-order upwinding for elements of degree 1, under the rule with the vertices for its
  /// points.
  ///
  /// A vertex and its neighbours in the cell span a simplex, on which the gradient is constant.
  /// Along the edges of that simplex,
  /// - a field's flux takes the field's value from the upstream end, or at a sonic point from the
  /// middle;
  /// - what a difference adds to the field's source goes to the row of the downstream end.
  ///
  /// Both compare values of the form itself, so its first derivatives give the exact Jacobian.
  class Upwinding
  {
  public:
    Upwinding(const ShapeTable &shapes, unsigned n_fields);

    /// Changes the fluxes, and their derivatives, in a batch for which the form has been evaluated.
    void apply(const Form &form, const PointBatch &batch,
               const std::function<CellBlock(std::size_t)> &block_at) const;

  private:
    unsigned dim;
    unsigned n_fields;
    /// For each vertex, the reference gradients of its neighbours' shape functions.
    std::vector<std::array<Coordinates, 3>> neighbours;
  };
} // namespace Raspen::internal
