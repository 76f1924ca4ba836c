#include <raspen/base/internal/text.h>
#include <raspen/schwarz/internal/transmission_rule.h>
#include <raspen/solvers/internal/fields.h>

#include <algorithm>
#include <cmath>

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
  } // namespace

  TransmissionRule::TransmissionRule(const SubdomainSet &subdomains,
                                     const SchwarzSettings &settings, const FieldLayout &layout,
                                     const unsigned n_fields, const unsigned n_levels)
    : subdomains(subdomains), settings(settings), layout(layout), n_levels(n_levels),
      fields(n_fields), faces(subdomains.size())
  {
    if (settings.robin_parameter() &&
        formula.emplace(std::vector{*settings.robin_parameter()}).reads(Variable::time))
      settings.robin_parameter.reject("it may depend on the position, but not on the time");
  }

  void TransmissionRule::choose(const Vector &u)
  {
    subdomains.impose(u);
    subdomains.for_each([&](const std::size_t i) { faces[i] = subdomains[i].robin_faces(); });
    survey_fields();
    if (has_multiplier())
      heed_largest_values(u);

    subdomains.for_each([&](const std::size_t i) {
      for (RobinFace &face : faces[i])
      {
        const Field &field = fields[face.field];
        face.diffusivity *= field.sign;
        face.reaction *= field.sign;
        face.outflow *= field.sign;
        if (!is_usable(face.diffusivity))
          face.diffusivity = field.largest_diffusivity > 0 ? field.largest_diffusivity : 1;
        face.largest_speed = field.largest_speed;
        face.overlap = 2 * settings.overlap() * face.cell_width;
        face.lowest_frequency = n_levels * M_PI / face.subdomain_width;
        face.robin_parameter = given_parameter(face);
      }
      set_coefficients(i);
      faces[i] = std::vector<RobinFace>();
    });
  }

  void TransmissionRule::survey_fields()
  {
    enum Largest
    {
      positive,
      negative,
      speed,
      reaction,
      n_kinds
    };
    std::vector<double> largest(n_kinds * fields.size(), 0.);
    for (const std::vector<RobinFace> &of_subdomain : faces)
      for (const RobinFace &face : of_subdomain)
      {
        const std::array<double, n_kinds> values = {face.diffusivity, -face.diffusivity, face.speed,
                                                    std::abs(face.reaction)};
        for (std::size_t k = 0; k < n_kinds; ++k)
          if (double &so_far = largest[face.field * n_kinds + k]; is_usable(values[k]))
            so_far = std::max(so_far, values[k]);
      }
    subdomains.communicator().max(largest);

    any_diffuses = is_any_bare = false;
    for (std::size_t f = 0; f < fields.size(); ++f)
    {
      // An equation may be written with the other sign, and its terms on the faces then are too.
      const double *const of_field = &largest[f * n_kinds];
      const bool is_negated = of_field[positive] == 0 && of_field[negative] > 0;
      fields[f] = {is_negated ? -1. : 1., of_field[is_negated ? negative : positive],
                   of_field[speed]};
      any_diffuses = any_diffuses || fields[f].largest_diffusivity > 0;
      is_any_bare = is_any_bare || *std::max_element(of_field, of_field + n_kinds) == 0;
    }
  }

  void TransmissionRule::heed_largest_values(const Vector &u)
  {
    subdomains.impose(constants_like(u, layout, max_norms(u, layout)));
    std::vector<std::vector<RobinFace>> at_largest(subdomains.size());
    subdomains.for_each([&](const std::size_t i) { at_largest[i] = subdomains[i].robin_faces(); });
    subdomains.impose(u);

    std::vector<double> speeds(fields.size(), 0.);
    for (const std::vector<RobinFace> &of_subdomain : at_largest)
      for (const RobinFace &face : of_subdomain)
        speeds[face.field] = std::max(speeds[face.field], is_usable(face.speed) ? face.speed : 0);
    subdomains.communicator().max(speeds);
    for (std::size_t f = 0; f < fields.size(); ++f)
      fields[f].largest_speed = std::max(fields[f].largest_speed, speeds[f]);
  }

  std::optional<double> TransmissionRule::given_parameter(const RobinFace &face) const
  {
    if (!formula)
      return std::nullopt;
    const double p = formula->at(face.centre, 0, face.material, face.cell_size)[0];
    if (!is_usable(p))
      settings.robin_parameter.reject(
        "it must be positive, but is " + short_text(p) + " at (" + short_text(face.centre[0]) +
        ", " + short_text(face.centre[1]) + ", " + short_text(face.centre[2]) + ")");
    return p;
  }

  void TransmissionRule::set_coefficients(const std::size_t i) const
  {
    const TransmissionCondition &condition = subdomains.transmission();
    std::vector<double> coefficients;
    for (const RobinFace &face : faces[i])
    {
      const Field &field = fields[face.field];
      const double weight =
        field.sign * weight_of(face.term, field.largest_diffusivity > 0 || !any_diffuses);
      for (unsigned k = 0; k < condition.n_terms(); ++k)
        coefficients.push_back(weight * condition.coefficient(k, face));
    }
    if (!std::all_of(coefficients.begin(), coefficients.end(),
                     [](const double c) { return std::isfinite(c); }))
      throw NumericalFailure(
        "a coefficient of the transmission condition is not finite (NaN or infinity)");
    subdomains[i].set_transmission_coefficients(coefficients);
  }
} // namespace Raspen::internal
