#include <raspen/solvers/transmission_condition.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    struct Dirichlet : TransmissionCondition
    {
      bool imposes_values() const override { return true; }
      unsigned n_terms() const override { return 0; }
      double integrand(unsigned /*k*/, const Trace & /*u*/, const Trace & /*v*/) const override
      {
        return 0;
      }
      double coefficient(unsigned /*k*/, const TransmissionFace & /*face*/) const override
      {
        return 0;
      }
    };

    struct Robin : TransmissionCondition
    {
      double integrand(unsigned /*k*/, const Trace &u, const Trace &v) const override
      {
        return u.value * v.value;
      }
      double coefficient(unsigned /*k*/, const TransmissionFace &face) const override
      {
        return face.robin_parameter ? *face.robin_parameter : optimized_robin_parameter(face);
      }
    };

    RASPEN_REGISTER_TRANSMISSION(Dirichlet, "dirichlet");
    RASPEN_REGISTER_TRANSMISSION(Robin, "robin");
  } // namespace
} // namespace Raspen::internal

double Raspen::optimized_robin_parameter(const TransmissionFace &face)
{
  // The asymptotic optimum for -a Lap u + eta u.
  const double k_squared =
    face.lowest_frequency * face.lowest_frequency + std::max(0., face.reaction) / face.diffusivity;
  const double diffusive = face.diffusivity * std::cbrt(k_squared / (2 * face.overlap));

  // The first term keeps what flows in from feeding the local problem energy. The second is for
  // flow along the face.
  constexpr double share_of_speed = 0.3;
  return diffusive + std::max(0., -face.outflow) + share_of_speed * face.largest_speed;
}
