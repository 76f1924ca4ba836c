#include <raspen/fem/model.h>

namespace Raspen::Models
{
  /// The test problem of Munteanu and Pavarino. With a < 0 it is the Allen-Cahn equation.
  template <int dim>
  struct ReactionDiffusion : ScalarModel<dim>
  {
    static constexpr const char *description = "-Lap u + a u + b u^3 = f";
    static constexpr bool has_energy = true;

    Coefficient linear{*this, "Linear", "0", "The coefficient a."};
    Coefficient cubic{*this, "Cubic", "0", "The coefficient b."};
    Coefficient load{*this, "Source", "0", "The right-hand side f."};

    template <typename Number>
    Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
    {
      return at.gradient;
    }

    template <typename Number>
    Number source(const State<dim, Number> &at) const
    {
      return at[load] - (at[linear] + at[cubic] * at.value * at.value) * at.value;
    }
  };

  RASPEN_REGISTER_MODEL(ReactionDiffusion, "reaction diffusion");
} // namespace Raspen::Models
