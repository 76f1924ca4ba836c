#pragma once

#include <raspen/base/internal/formula.h>

#include <deal.II/base/point.h>

namespace Raspen::internal
{
  template <int dim>
  dealii::Point<dim> as_point(const Coordinates &x)
  {
    dealii::Point<dim> point;
    for (unsigned d = 0; d < dim; ++d)
      point[d] = x[d];
    return point;
  }

  template <int dim>
  Coordinates coordinates(const dealii::Tensor<1, dim> &point)
  {
    Coordinates x{};
    for (unsigned d = 0; d < dim; ++d)
      x[d] = point[d];
    return x;
  }
} // namespace Raspen::internal
