#include <raspen/fem/internal/formula_form.h>

namespace Raspen::internal
{
  namespace
  {
    unsigned variable_of_slot(const unsigned slot, const unsigned dim)
    {
      return Variable::of_field(slot / (dim + 1), slot % (dim + 1));
    }
  } // namespace

  FormulaForm::FormulaForm(std::vector<Expression> terms, const unsigned dim)
    : dim(dim), n_slots(terms.size()), first_coefficient(Variable::of_field(n_slots / (dim + 1), 0))
  {
    coefficients = Coefficients(extract_fixed_parts(terms, first_coefficient));
    values = Program(terms);
    for (unsigned term = 0; term < n_slots; ++term)
      for (unsigned slot = 0; slot < n_slots; ++slot)
        terms.push_back(derivative(terms[term], variable_of_slot(slot, dim)));
    values_and_derivatives = Program(terms);
  }

  void FormulaForm::evaluate(const PointBatch &batch) const
  {
    // Derivatives along directions that the mesh lacks are zero.
    thread_local std::vector<double> zeros;
    thread_local std::vector<const double *> variables;
    thread_local std::vector<double *> results;
    zeros.resize(std::max(zeros.size(), batch.size), 0.);
    variables.assign(first_coefficient, zeros.data());
    variables.insert(variables.end(), batch.coefficients,
                     batch.coefficients + coefficients.constants.size());
    results.clear();
    for (unsigned slot = 0; slot < n_slots; ++slot)
    {
      variables[variable_of_slot(slot, dim)] = batch.state + slot * batch.size;
      results.push_back(batch.terms + slot * batch.size);
    }
    if (batch.derivatives == nullptr)
      return values.run(variables.data(), results.data(), batch.size);
    for (unsigned row = 0; row < n_slots * n_slots; ++row)
      results.push_back(batch.derivatives + row * batch.size);
    values_and_derivatives.run(variables.data(), results.data(), batch.size);
  }
} // namespace Raspen::internal
