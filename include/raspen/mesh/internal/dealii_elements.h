#pragma once

#include <deal.II/hp/fe_collection.h>

#include <any>

namespace Raspen::internal
{
  /// ReferenceElement::finite_element or ReferenceElement::mapping_element, with its type.
  template <int dim>
  const dealii::FiniteElement<dim> &element_in(const std::any &collection)
  {
    return std::any_cast<const dealii::hp::FECollection<dim> &>(collection)[0];
  }
} // namespace Raspen::internal
