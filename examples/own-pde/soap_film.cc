// A PDE outside raspen's tree: a soap film with a pressure behind it. doc/own-pde.md builds and
// runs it.

#include <raspen/fem/model.h>
#include <raspen/simulation/program.h>

using namespace Raspen;

template <int dim>
struct SoapFilm : ScalarModel<dim>
{
  static constexpr const char *description = "-div(s grad u / sqrt(1 + |grad u|^2)) = p";
  static constexpr bool has_energy = true;

  Parameter tension{*this, "Tension", 1, "The surface tension s.", Range::above(0)};
  Coefficient pressure{*this, "Pressure", "0", "The pressure p."};

  template <typename Number>
  Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
  {
    return tension() / sqrt(1. + at.gradient * at.gradient) * at.gradient;
  }

  template <typename Number>
  Number source(const State<dim, Number> &at) const
  {
    return at[pressure];
  }
};

RASPEN_REGISTER_MODEL(SoapFilm, "soap film");

// A plugin needs no main(), and does not mind one.
int main(int argc, char **argv)
{
  return run_program(argc, argv);
}
