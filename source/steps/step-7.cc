// Step 7: a transmission condition of your own.
//
//   build/step-7
//   build/step-7 --sweep "Schwarz/Transmission=dirichlet;robin;ventcell"
//
// Ventcell's condition adds to Robin's a second derivative along the face:
//
//   a du/dn + p u - q Lap_t u.
//
// doc/step-7.md derives p and q, and discusses the results.

#include <raspen/simulation/program.h>
#include <raspen/solvers/transmission_condition.h>

#include <algorithm>
#include <cmath>
#include <numeric>

using namespace Raspen;

struct Ventcell : TransmissionCondition
{
  // An option, as in oras(transmission=ventcell, frequency_factor=0.5).
  Parameter factor{*this, "Frequency factor", 1, "Scales the lowest frequency.", Range::above(0)};

  unsigned n_terms() const override { return 2; }

  // Term 0 is u v. Term 1 is -Lap_t u v, integrated by parts along the boundary.
  double integrand(const unsigned term, const Trace &u, const Trace &v) const override
  {
    if (term == 0)
      return u.value * v.value;
    return std::inner_product(u.gradient.begin(), u.gradient.end(), v.gradient.begin(), 0.);
  }

  // p and q for -a Lap u + eta u, in the limit of a thin overlap.
  double coefficient(const unsigned term, const TransmissionFace &face) const override
  {
    const double a = face.diffusivity;
    const double eta = std::max(0., face.reaction);
    const double k = factor() * face.lowest_frequency;
    const double s_squared = k * k + eta / a;

    const double P = std::pow(s_squared * s_squared / (8 * face.overlap), 0.2);
    const double Q = std::pow(std::pow(face.overlap, 3) / (2 * s_squared), 0.2);
    return term == 0 ? a * P + eta * Q : a * Q;
  }
};

// From here on, `ventcell` is a value of Schwarz/Transmission, for every Schwarz method.
RASPEN_REGISTER_TRANSMISSION(Ventcell, "ventcell");

// STEP_INPUT is the path of prm/steps/step-7.prm.
int main(int argc, char **argv)
{
  return run_program(argc, argv, STEP_INPUT);
}
