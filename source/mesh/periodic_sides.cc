#include <raspen/mesh/internal/periodic_sides.h>

#include <cmath>

namespace Raspen::internal
{
  Coordinates Motion::operator()(const Coordinates &x) const
  {
    Coordinates image = shift;
    for (unsigned i = 0; i < 3; ++i)
      for (unsigned j = 0; j < 3; ++j)
        image[i] += matrix[i][j] * x[j];
    return image;
  }

  bool Motion::turns() const
  {
    for (unsigned i = 0; i < 3; ++i)
      for (unsigned j = 0; j < 3; ++j)
        if (std::abs(matrix[i][j] - (i == j ? 1 : 0)) > 1e-12)
          return true;
    return false;
  }
} // namespace Raspen::internal
