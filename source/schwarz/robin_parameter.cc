#include <raspen/base/internal/threads.h>
#include <raspen/schwarz/internal/robin_parameter.h>

#include <algorithm>
#include <atomic>
#include <cmath>

// Too small a parameter costs outer steps or diverges; too large a one only tends to Dirichlet
// transmission. So each sign of trouble raises it.

namespace Raspen::internal
{
  namespace
  {
    bool is_usable(const double diffusivity)
    {
      return std::isfinite(diffusivity) && diffusivity > 0;
    }

    /// Whether the diffusivities on the faces differ widely because they grow with the solution,
    /// and not because a coefficient jumps. That shows against those of the state zero.
    bool grows_with_the_solution(const SubdomainSet &subdomains, const Vector &u,
                                 const std::vector<std::vector<RobinFace>> &faces,
                                 const std::vector<double> &largest)
    {
      constexpr double widely = Safeguards::wide_contrast;
      bool is_so = false;
      for (const std::vector<RobinFace> &of_subdomain : faces)
        for (const RobinFace &face : of_subdomain)
          is_so |= !(widely * face.diffusivity >= largest[face.field]);
      if (!subdomains.communicator().any(is_so))
        return false;

      std::atomic<bool> grows = false;
      subdomains.impose(Vector(u.size(), u.communicator()));
      subdomains.for_each([&](const std::size_t i) {
        const std::vector<RobinFace> at_zero = subdomains[i].robin_faces();
        for (std::size_t k = 0; k < at_zero.size(); ++k)
          if (faces[i][k].diffusivity > widely * at_zero[k].diffusivity)
            grows = true;
      });
      subdomains.impose(u);
      return subdomains.communicator().any(grows);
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
                               const LocalProblems local, const Progress &progress)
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
    const bool is_nonlinear = local == LocalProblems::nonlinear && !constant;
    Safeguards &safeguards = *progress.safeguards;
    const bool is_wary =
      is_nonlinear && safeguards.are_on &&
      (safeguards.distrust_diffusivity() ||
       (grows_with_the_solution(subdomains, u, faces, largest) &&
        safeguards.permit_lasting(Safeguard::largest_diffusivity, "it grows with the solution")));
    const double factor = is_nonlinear ? safeguards.robin_factor() : 1;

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

} // namespace Raspen::internal
