#include <raspen/fem/model_base.h>

namespace Raspen
{
  std::vector<std::string> vector_fields(const unsigned dim)
  {
    const std::vector<std::string> all = {"ux", "uy", "uz"};
    return {all.begin(), all.begin() + dim};
  }

  std::vector<double> rotations(const unsigned dim, std::array<double, 3> x, const double *u)
  {
    for (unsigned d = 0; u != nullptr && d < dim; ++d)
      x[d] += u[d];
    if (dim == 2)
      return {-x[1], x[0]};
    return {-x[1], x[0], 0, 0, -x[2], x[1], x[2], 0, -x[0]};
  }
} // namespace Raspen
