// All that differs between versions of deal.II in what the library uses.
#pragma once

#include <deal.II/base/config.h>

#include <string>

namespace Raspen::internal
{
  /// The orientation of a face that is neither flipped nor turned.
  constexpr unsigned char standard_orientation = DEAL_II_VERSION_GTE(9, 7, 0) ? 0 : 1;

  /// The defaults of the arguments that a generator has gained since version 9.4.
  inline std::string later_arguments(const std::string &generator)
  {
    return DEAL_II_VERSION_GTE(9, 6, 0) && generator == "cylinder_shell" ? " : false" : "";
  }

  /// Empty AffineConstraints for a parallel mesh.
  template <typename Constraints, typename IndexSet>
  Constraints constraints_on([[maybe_unused]] const IndexSet &owned, const IndexSet &relevant)
  {
#if DEAL_II_VERSION_GTE(9, 6, 0)
    return Constraints(owned, relevant);
#else
    return Constraints(relevant);
#endif
  }
} // namespace Raspen::internal
