#include <raspen/fem/model.h>

namespace Raspen::Models
{
  /// Thermal ignition. With u = 0 around the unit square there is no solution past lambda = 6.808.
  template <int dim>
  struct Bratu : ScalarModel<dim>
  {
    static constexpr const char *description = "-Lap u = lambda exp(u)";
    static constexpr bool has_energy = true;

    Coefficient lambda{*this, "Lambda", "1", "The strength of the reaction."};

    template <typename Number>
    Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
    {
      return at.gradient;
    }

    template <typename Number>
    Number source(const State<dim, Number> &at) const
    {
      return at[lambda] * exp(at.value);
    }
  };

  RASPEN_REGISTER_MODEL(Bratu, "bratu");
} // namespace Raspen::Models
