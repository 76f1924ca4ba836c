#pragma once

#include <raspen/base/internal/formula.h>
#include <raspen/schwarz/internal/subdomain_set.h>

namespace Raspen::internal
{
  /// Gives the artificial faces the coefficients of their TransmissionCondition.
  class TransmissionRule
  {
  public:
    /// Throws InputError.
    TransmissionRule(const SubdomainSet &subdomains, const SchwarzSettings &settings,
                     const FieldLayout &layout, unsigned n_fields, unsigned n_levels);

    /// For one outer step at u. All ranks call this.
    void choose(const Vector &u);

    /// Whether a field has no diffusion, convection or reaction of its own there, as a pressure
    /// has.
    bool has_multiplier() const { return is_any_bare && any_diffuses; }

  private:
    /// What holds for one field on all faces.
    struct Field
    {
      /// Of its equation.
      double sign = 1;
      double largest_diffusivity = 0;
      double largest_speed = 0;
    };

    void survey_fields();
    /// A fluid at rest will soon be as fast as its boundary, which the faces do not show yet.
    void heed_largest_values(const Vector &u);
    void set_coefficients(std::size_t i) const;
    std::optional<double> given_parameter(const RobinFace &face) const;

    const SubdomainSet &subdomains;
    const SchwarzSettings &settings;
    FieldLayout layout;
    unsigned n_levels;
    std::optional<Program> formula;

    std::vector<Field> fields;
    bool any_diffuses = false;
    bool is_any_bare = false;

    /// By subdomain, for equations whose diffusivity is positive.
    std::vector<std::vector<RobinFace>> faces;
  };
} // namespace Raspen::internal
