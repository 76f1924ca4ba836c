#include <raspen/fem/model.h>

namespace Raspen::Models
{
  /// The first test problem of Dolean et al., and of Gu and Kwok.
  template <int dim>
  struct NonlinearDiffusion : ScalarModel<dim>
  {
    static constexpr const char *description = "-div((1 + u^2) grad u) = f";

    Coefficient load{*this, "Source", "0", "The right-hand side f."};

    template <typename Number>
    Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
    {
      return (1. + at.value * at.value) * at.gradient;
    }

    template <typename Number>
    Number source(const State<dim, Number> &at) const
    {
      return at[load];
    }
  };

  RASPEN_REGISTER_MODEL(NonlinearDiffusion, "nonlinear diffusion");
} // namespace Raspen::Models
