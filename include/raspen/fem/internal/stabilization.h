// Terms are given as FormulaForm takes them, and `storage` has a formula for each field.
#pragma once

#include <raspen/fem/internal/form.h>
#include <raspen/mesh/internal/reference_element.h>

#include <memory>

namespace Raspen::internal
{
  /// Whether some field is a multiplier, as a pressure is: it has neither diffusion nor convection,
  /// and it is coupled both ways to the gradient of another field.
  bool has_multiplier(const std::vector<Expression> &terms, unsigned dim);

  /// The terms that SUPG adds for each convected field, and PSPG for each multiplier.
  ///
  /// With R the strong residual of a field u, both put u - tau R in place of u where it is
  /// convected or constrained. R includes the rate of the storage S as w S(u) - b. At each point,
  /// the state is b for each field, and then w.
  std::shared_ptr<const Form> supg_form(const std::vector<Expression> &terms,
                                        const std::vector<Expression> &storage,
                                        const ElementChoice &element);
} // namespace Raspen::internal
