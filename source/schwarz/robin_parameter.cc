#include <raspen/base/internal/threads.h>
#include <raspen/schwarz/internal/robin_parameter.h>

#include <algorithm>
#include <cmath>

// Too small a parameter costs outer steps or diverges; too large a one only tends to Dirichlet
// transmission. So each sign of trouble raises it.

namespace Raspen::internal
{
  namespace
  {
    constexpr unsigned most_raises = 4;
    constexpr double raise = 10;

    bool is_usable(const double diffusivity)
    {
      return std::isfinite(diffusivity) && diffusivity > 0;
    }
  } // namespace

  double optimal_robin_parameter(const RobinFace &face, const unsigned layers,
                                 const unsigned n_levels)
  {
    const double frequency = n_levels * M_PI / face.subdomain_width;
    const double reaction = face.reaction > 0 ? face.reaction / face.diffusivity : 0;
    const double overlap = 2 * layers * face.cell_width;
    return face.diffusivity * std::cbrt((frequency * frequency + reaction) / (2 * overlap));
  }

  bool choose_robin_parameters(const SubdomainSet &subdomains, const SchwarzSettings &settings,
                               const Vector &u, const unsigned n_fields, const unsigned n_levels,
                               const Progress &progress)
  {
    const std::optional<double> &constant = settings.robin_parameter();
    if (constant && progress.iteration > 0)
      return false;

    subdomains.impose(u);
    std::vector<std::vector<RobinFace>> faces(subdomains.size());
    subdomains.for_each([&](const std::size_t i) { faces[i] = subdomains[i].robin_faces(); });

    std::vector<double> largest(n_fields, 0.);
    for (const std::vector<RobinFace> &of_subdomain : faces)
      for (const RobinFace &face : of_subdomain)
        if (is_usable(face.diffusivity))
          largest[face.field] = std::max(largest[face.field], face.diffusivity);
    subdomains.communicator().max(largest);

    // Where the diffusivity degenerates or explodes, its value at the iterate says little about
    // that at the local solution. The largest in the domain is then the safe choice.
    const bool is_wary = progress.has_risen || progress.setbacks > 0;
    const double factor = std::pow(raise, std::clamp(progress.setbacks, 1U, most_raises) - 1);
    parallel_for(subdomains.size(), [&](const std::size_t i) {
      std::vector<double> parameters;
      for (RobinFace &face : faces[i])
      {
        if (is_wary || !is_usable(face.diffusivity))
          face.diffusivity = is_usable(largest[face.field]) ? largest[face.field] : 1;
        parameters.push_back(
          constant ? *constant
                   : factor * optimal_robin_parameter(face, settings.overlap(), n_levels));
      }
      subdomains[i].set_robin_parameters(parameters);
    });
    return true;
  }

  bool can_raise_robin_parameters(const SchwarzSettings &settings, const Progress &progress)
  {
    return !settings.robin_parameter() && progress.setbacks < most_raises;
  }
} // namespace Raspen::internal
