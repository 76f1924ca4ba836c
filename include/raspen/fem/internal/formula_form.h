#pragma once

#include <raspen/fem/internal/form.h>

#include <vector>

namespace Raspen::internal
{
  /// A form whose terms are formulas of the position and the fields, differentiated symbolically.
  class FormulaForm : public Form
  {
  public:
    /// One term for each slot of each field.
    FormulaForm(std::vector<Expression> terms, unsigned dim);

    void evaluate(const PointBatch &batch) const override;

  private:
    unsigned dim;
    unsigned n_slots;
    unsigned first_coefficient;
    Program values;
    Program values_and_derivatives;
  };
} // namespace Raspen::internal
