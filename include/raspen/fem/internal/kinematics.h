#pragma once

#include <raspen/base/internal/formula.h>

namespace Raspen::internal
{
  /// In 2D, a variable that is always zero: the first field's derivative along z. It stands for a
  /// further strain across the plane, so that an energy's derivative by it is the stress there.
  constexpr unsigned strain_across_plane = Variable::of_field(0, 3);

  /// The 3 x 3 tensor I + grad u, where the first fields are u. In 2D the strain is plane, or there
  /// is a hoop strain.
  inline TensorFormula deformation_gradient(const unsigned dim, const bool is_axisymmetric)
  {
    const TensorFormula u = vector_of_fields(0, dim);
    TensorFormula strain = in_3d(gradient(u, dim));
    if (dim == 2)
      strain.components[8] = variable(strain_across_plane) +
                             (is_axisymmetric ? over_radius(u[0], strain[0]) : number(0));
    return identity(3) + strain;
  }
} // namespace Raspen::internal
