#pragma once

#include <raspen/base/internal/types.h>
#include <raspen/fem/internal/global_system.h>
#include <raspen/fem/internal/physics.h>
#include <raspen/mesh/internal/mesh.h>

namespace Raspen::internal
{
  enum class Reduction
  {
    integral,
    mean,
    minimum,
    maximum
  };

  /// A section Quantity <label>.
  struct QuantitySettings : Section
  {
    Entry<Expression> formula{
      *this, "Formula", "1", Types::formula(Knows::results),
      "What is reported of each solution. The normal is known over a boundary alone."};
    Entry<std::string> over{*this, "Over", "domain",
                            Types::text("domain, or a Boundary section's label"),
                            "Where it is taken."};
    Entry<Reduction> reduce{
      *this, "Reduce", "integral",
      Types::choice<Reduction>({{"integral", Reduction::integral},
                                {"mean", Reduction::mean},
                                {"minimum", Reduction::minimum},
                                {"maximum", Reduction::maximum}}),
      "The extremes are over the nodes and the quadrature points of each cell or face."};

    std::string label;
    std::string origin;
  };

  class Quantity
  {
  public:
    /// Throws InputError. All ranks call its functions.
    Quantity(const QuantitySettings &settings, const Physics &physics, const Mesh &mesh);

    double measure(const GlobalSystem &system, const Vector &u) const;

    std::string label;

  private:
    std::shared_ptr<const Form> form;
    Reduction reduction;

    /// If it is what a field stores, and that is lumped: the field's Basis.
    std::optional<unsigned> lumped_basis;
    /// Over a boundary, the owned cells by the number of their face on it.
    std::optional<std::map<unsigned, std::vector<unsigned>>> faces;
  };
} // namespace Raspen::internal
