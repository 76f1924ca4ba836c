#pragma once

#include <raspen/base/parameters.h>
#include <raspen/solvers/internal/extension.h>

#include <array>
#include <optional>

namespace Raspen
{
  /// One field on one face of a subdomain's artificial boundary, at the present iterate. Near the
  /// face its equation is taken for -a Lap u + b . grad u + eta u = f, with the means over the
  /// cell outside.
  struct TransmissionFace
  {
    unsigned field = 0;
    std::array<double, 3> centre{};
    /// Outward, of length 1.
    std::array<double, 3> normal{};

    /// a, which is positive: the geometric mean of the eigenvalues of d flux / d grad u.
    double diffusivity = 1;
    /// eta
    double reaction = 0;
    /// b . normal, and the largest |b| on any face.
    double outflow = 0;
    double largest_speed = 0;

    /// The cell's extent along the normal, and that of the overlap with the neighbour.
    double cell_width = 0;
    double overlap = 0;
    /// The lowest frequency along the face that is left to the subdomains: pi over their width, or
    /// twice that if there is a coarse level.
    double lowest_frequency = 0;

    /// Schwarz/Robin parameter at the centre, unless it is `auto`.
    std::optional<double> robin_parameter;
  };

  /// What subdomains pass to each other: the flux plus an operator on the face,
  ///
  ///   a du/dn + sum_k c_k S_k u.
  ///
  /// Each S_k is a bilinear form, which is integrated once. Its coefficient c_k is chosen for each
  /// face in each outer step. Parameter and Count members are options of the method. Threads call
  /// these functions side by side. source/steps/step-7.cc shows how.
  class TransmissionCondition : public Parameters
  {
  public:
    /// A shape function at a point of a face.
    struct Trace
    {
      double value;
      /// Along the face.
      std::array<double, 3> gradient;
    };

    virtual ~TransmissionCondition() = default;

    /// If so the values themselves are passed, and there are no terms.
    virtual bool imposes_values() const { return false; }

    virtual unsigned n_terms() const { return 1; }

    /// The integrand of (S_k u, v).
    virtual double integrand(unsigned k, const Trace &u, const Trace &v) const = 0;

    /// c_k, for a positive diffusivity. raspen minds the sign of the equation.
    virtual double coefficient(unsigned k, const TransmissionFace &face) const = 0;
  };

  /// What `Robin parameter = auto` gives; doc/method.md has the rule.
  double optimized_robin_parameter(const TransmissionFace &face);

  namespace internal
  {
    Registry<Copier<TransmissionCondition>> &transmission_conditions();
  }
} // namespace Raspen

/// Makes a TransmissionCondition a value of Schwarz/Transmission. It goes in the type's own
/// namespace.
#define RASPEN_REGISTER_TRANSMISSION(Type, name)                                                   \
  static const bool raspen_registered_##Type = ::Raspen::internal::transmission_conditions().add(  \
    name, ::Raspen::internal::copy_as<::Raspen::TransmissionCondition, Type>)
