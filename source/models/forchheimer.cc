#include <raspen/fem/model.h>

namespace Raspen::Models
{
  /// Flow through a porous medium with inertia, equation (13) of Gu and Kwok. Under a steep
  /// pressure gradient the flux grows only like its square root.
  template <int dim>
  struct Forchheimer : ScalarModel<dim>
  {
    static constexpr const char *description =
      "-div q = f, with q = 2 k grad u / (1 + sqrt(1 + 4 beta |k grad u|))";
    static constexpr bool has_energy = true;

    Coefficient permeability{*this, "Permeability", "1", "The permeability k."};
    Coefficient beta{*this, "Beta", "0", "The strength of inertia; 0 gives Darcy's law.",
                     Range::at_least(0)};
    Coefficient load{*this, "Source", "0", "The right-hand side f."};

    template <typename Number>
    Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
    {
      const auto darcy = at[permeability] * at.gradient;
      return 2. / (1. + sqrt(1. + 4. * at[beta] * norm(darcy))) * darcy;
    }

    template <typename Number>
    Number source(const State<dim, Number> &at) const
    {
      return at[load];
    }
  };

  RASPEN_REGISTER_MODEL(Forchheimer, "forchheimer");
} // namespace Raspen::Models
