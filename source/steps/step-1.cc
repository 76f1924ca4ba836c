// Step 1: a PDE of your own, solved by ORASPEN.
//
//   build/step-1
//   build/step-1 --set "Solver/Method=raspen"
//   mpirun -np 2 build/step-1 --sweep "N=2;4;8"
//
// The problem is the first of Gu and Kwok: -div((1 + c u^2) grad u) = x sin y on the unit square,
// with c = 1, u = 1 on the right and no flux elsewhere. This file holds the physics. The mesh, the
// boundary conditions and the solver are in prm/steps/step-1.prm. doc/step-1.md discusses the
// results.

#include <raspen/fem/model.h>
#include <raspen/output/console.h>
#include <raspen/simulation/program.h>
#include <raspen/simulation/simulation.h>

using namespace Raspen;

// A model is the equation -div flux = source at one point. It knows nothing of cells, subdomains or
// MPI.
template <int dim>
struct HeatConduction : ScalarModel<dim>
{
  static constexpr const char *description = "-div((1 + c u^2) grad u) = f";

  // These two lines declare entries of the section Model, with their defaults and their help. A
  // Parameter is a number; a Coefficient is a formula of position, evaluated once at each point.
  Parameter c{*this, "Nonlinearity", 1, "How fast the conductivity grows.", Range::at_least(0)};
  Coefficient heating{*this, "Source", "0", "The right-hand side f."};

  // Number is double for the residual. For the Jacobian it carries derivatives along, so there is
  // no linearisation to write.
  template <typename Number>
  Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
  {
    const Number conductivity = 1. + c * at.value * at.value;
    return conductivity * at.gradient;
  }

  template <typename Number>
  Number source(const State<dim, Number> &at) const
  {
    return at[heating];
  }
};

// From here on, a parameter file may say `set Name = heat conduction`.
RASPEN_REGISTER_MODEL(HeatConduction, "heat conduction");

// A Simulation builds the mesh and the subdomains, solves, and writes the VTU files and the tables.
// The summary holds what summary.json does, here used for the cost of an outer step.
Summary solve(const Input &input)
{
  Summary summary = Simulation(input).run();
  if (summary.converged && summary.iterations > 0)
    console() << "an outer step took " << summary.work.subdomain_solves / summary.iterations
              << " subdomain solves on average\n";
  return summary;
}

// run_program starts MPI, reads the command line and the file, and turns errors into messages.
// STEP_INPUT is the path of prm/steps/step-1.prm.
int main(int argc, char **argv)
{
  return run_program(argc, argv, STEP_INPUT, solve);
}
