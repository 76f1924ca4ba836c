#include <raspen/base/internal/threads.h>
#include <raspen/schwarz/internal/robin_parameter.h>

#include <algorithm>
#include <atomic>
#include <cmath>

// Too small a parameter costs outer steps or diverges; too large a one only tends to Dirichlet
// transmission. So each sign of trouble raises it, unless there is a multiplier such as a pressure:
// in that limit, a subdomain would leave its level open.

namespace Raspen::internal
{
  namespace
  {
    bool is_usable(const double diffusivity)
    {
      return std::isfinite(diffusivity) && diffusivity > 0;
    }

    /// Without a term, a field that diffuses would have a Neumann problem. It gets the other limit,
    /// Dirichlet's.
    double weight_of(const RobinTerm term, const bool diffuses)
    {
      constexpr double nearly_dirichlet = 1e4;
      if (term == RobinTerm::always)
        return 1;
      return !diffuses ? 0 : term == RobinTerm::never ? nearly_dirichlet : 1;
    }

    using Faces = std::vector<std::vector<RobinFace>>;

    /// By field, of the diffusivities times a sign; 0 if none of these is positive.
    std::vector<double> largest_diffusivities(const Faces &faces, const std::vector<double> &signs,
                                              const Communicator &ranks)
    {
      std::vector<double> largest(signs.size(), 0.);
      for (const std::vector<RobinFace> &of_subdomain : faces)
        for (const RobinFace &face : of_subdomain)
          if (const double diffusivity = signs[face.field] * face.diffusivity;
              is_usable(diffusivity))
            largest[face.field] = std::max(largest[face.field], diffusivity);
      ranks.max(largest);
      return largest;
    }

    /// By field, the largest of a property of the faces in absolute value.
    std::vector<double> largest_of(double RobinFace::*property, const Faces &faces,
                                   const unsigned n_fields, const Communicator &ranks)
    {
      std::vector<double> largest(n_fields, 0.);
      for (const std::vector<RobinFace> &of_subdomain : faces)
        for (const RobinFace &face : of_subdomain)
          largest[face.field] = std::max(largest[face.field], std::abs(face.*property));
      ranks.max(largest);
      return largest;
    }

    /// Whether a field has no diffusion, convection or reaction of its own.
    bool has_bare_field(const Faces &faces, const std::vector<double> &diffusivities,
                        const std::vector<double> &speeds, const Communicator &ranks)
    {
      if (std::count(diffusivities.begin(), diffusivities.end(), 0.) == 0)
        return false;
      const std::vector<double> reactions =
        largest_of(&RobinFace::reaction, faces, speeds.size(), ranks);
      for (std::size_t field = 0; field < speeds.size(); ++field)
        if (diffusivities[field] == 0 && reactions[field] == 0 && speeds[field] == 0)
          return true;
      return false;
    }

    /// The first term keeps what flows in from feeding the local problem energy. The second is for
    /// flow along the face.
    double convective_parameter(const RobinFace &face, const double sign,
                                const double largest_speed)
    {
      constexpr double share_of_speed = 0.3;
      return std::max(0., -sign * face.outflow) + share_of_speed * largest_speed;
    }

    /// Whether the diffusivities on the faces differ widely because they grow with the solution,
    /// and not because a coefficient jumps. That shows against those of the state zero.
    bool grows_with_the_solution(const SubdomainSet &subdomains, const Vector &u,
                                 const Faces &faces, const std::vector<double> &signs,
                                 const std::vector<double> &largest)
    {
      constexpr double widely = Safeguards::wide_contrast;
      bool is_so = false;
      for (const std::vector<RobinFace> &of_subdomain : faces)
        for (const RobinFace &face : of_subdomain)
          is_so |= largest[face.field] > 0 &&
                   !(widely * signs[face.field] * face.diffusivity >= largest[face.field]);
      if (!subdomains.communicator().any(is_so))
        return false;

      std::atomic<bool> grows = false;
      subdomains.impose(Vector(u.size(), u.communicator()));
      subdomains.for_each([&](const std::size_t i) {
        const std::vector<RobinFace> at_zero = subdomains[i].robin_faces();
        for (std::size_t k = 0; k < at_zero.size(); ++k)
          if (signs[at_zero[k].field] *
                (faces[i][k].diffusivity - widely * at_zero[k].diffusivity) >
              0)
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
    Faces faces(subdomains.size());
    subdomains.for_each([&](const std::size_t i) { faces[i] = subdomains[i].robin_faces(); });

    // An equation may be written with the other sign, and its Robin term then is too.
    std::vector<double> signs(n_fields, 1.);
    std::vector<double> largest = largest_diffusivities(faces, signs, subdomains.communicator());
    std::transform(largest.begin(), largest.end(), signs.begin(),
                   [](const double positive) { return positive > 0 ? 1 : -1; });
    if (std::count(signs.begin(), signs.end(), -1) > 0)
      largest = largest_diffusivities(faces, signs, subdomains.communicator());
    const bool any_diffuses = *std::max_element(largest.begin(), largest.end()) > 0;

    // Where the diffusivity degenerates or explodes, its value at the iterate says little about
    // that at the local solution. The largest in the domain is then the safe choice.
    const bool is_nonlinear = local == LocalProblems::nonlinear && !constant;
    Safeguards &safeguards = *progress.safeguards;
    const bool is_wary =
      is_nonlinear && safeguards.are_on &&
      (safeguards.distrust_diffusivity() ||
       (grows_with_the_solution(subdomains, u, faces, signs, largest) &&
        safeguards.permit_lasting(Safeguard::largest_diffusivity, "it grows with the solution")));
    const std::vector<double> speeds =
      largest_of(&RobinFace::speed, faces, n_fields, subdomains.communicator());
    const bool has_multiplier =
      any_diffuses && has_bare_field(faces, largest, speeds, subdomains.communicator());
    const double factor = is_nonlinear && !has_multiplier ? safeguards.robin_factor() : 1;

    parallel_for(subdomains.size(), [&](const std::size_t i) {
      std::vector<double> parameters;
      for (RobinFace &face : faces[i])
      {
        const double sign = largest[face.field] > 0 ? signs[face.field] : 1;
        face.diffusivity *= sign;
        face.reaction *= sign;
        if (is_wary || !is_usable(face.diffusivity))
          face.diffusivity = largest[face.field] > 0 ? largest[face.field] : 1;
        const double size =
          constant ? *constant
                   : factor * optimal_robin_parameter(face, settings.overlap(), n_levels) +
                       convective_parameter(face, sign, speeds[face.field]);
        const bool diffuses = largest[face.field] > 0 || !any_diffuses;
        parameters.push_back(sign * size * weight_of(face.term, diffuses));
      }
      subdomains[i].set_robin_parameters(parameters);
    });
    return true;
  }

} // namespace Raspen::internal
