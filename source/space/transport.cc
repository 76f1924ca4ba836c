#include <raspen/solvers/internal/fields.h>
#include <raspen/space/internal/transport.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    double mean_diffusivity(const Tangent &tangent, const unsigned dim)
    {
      const auto &a = tangent.diffusion;
      return std::abs(a[0][0] + a[1][1] + a[2][2]) / dim;
    }
  } // namespace

  Convection convection_of(SpaceSystem &system)
  {
    const Mesh &mesh = system.mesh;
    const unsigned dim = mesh.element().dim;
    const std::vector<Tangent> tangents =
      system.tangents_at(max_norms(system.start(), system.space.layout));
    double largest = 0;
    std::vector<double> n_moving(system.n_fields(), 0.);
    for (std::size_t k = 0; k < tangents.size(); ++k)
    {
      const double diffusivity = mean_diffusivity(tangents[k], dim);
      const double speed = distance(tangents[k].velocity, {});
      largest = std::max(largest, std::isfinite(speed / diffusivity) ? speed / diffusivity : 0);
      n_moving[k % n_moving.size()] += diffusivity + speed == 0 ? 0 : 1;
    }
    mesh.communicator().sum(n_moving);
    double width = HUGE_VAL;
    for (unsigned d = 0; d < dim; ++d)
      width = std::min(width, mesh.bounds.upper[d] - mesh.bounds.lower[d]);
    return {mesh.communicator().max(largest) * width,
            std::count(n_moving.begin(), n_moving.end(), 0.) > 0};
  }

  bool has_degenerate_diffusion(SpaceSystem &system)
  {
    constexpr double least_ratio = 1e4;
    const unsigned dim = system.mesh_dimension();
    const Extremes values = extremes_of(system.start(), system.space.layout);
    const std::vector<Tangent> low = system.tangents_at(values.lowest);
    const std::vector<Tangent> high = system.tangents_at(values.highest);
    bool is_so = false;
    for (std::size_t k = 0; k < std::min(low.size(), high.size()); ++k)
    {
      const double a = mean_diffusivity(low[k], dim);
      const double b = mean_diffusivity(high[k], dim);
      is_so = is_so || a > least_ratio * b || b > least_ratio * a;
    }
    return system.mesh.communicator().any(is_so);
  }
} // namespace Raspen::internal
