#include <raspen/fem/internal/formula_form.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace Raspen::internal
{
  namespace
  {
    std::vector<Expression> derivatives_of(const std::vector<Expression> &formulas,
                                           const unsigned n_slots, const unsigned dim)
    {
      std::vector<Expression> result(formulas.size() * n_slots);
      for (unsigned slot = 0; slot < n_slots; ++slot)
      {
        const std::vector<Expression> column = derivatives(formulas, Variable::of_slot(slot, dim));
        for (std::size_t row = 0; row < column.size(); ++row)
          result[row * n_slots + slot] = column[row];
      }
      return result;
    }
  } // namespace

  FormulaForm::FormulaForm(const unsigned dim, const unsigned n_fields)
    : dim(dim), n_slots(n_fields * (dim + 1)), first_coefficient(Variable::of_field(n_fields, 0))
  {}

  FormulaForm::FormulaForm(const std::vector<Expression> &terms, const unsigned dim,
                           const std::vector<Expression> &storage, const Expression &load,
                           const Symmetry symmetry)
    : FormulaForm(dim, terms.size() / (dim + 1))
  {
    set_terms(terms, storage, load, symmetry);
  }

  std::shared_ptr<const Form> FormulaForm::of_values(const std::vector<Expression> &formulas,
                                                     const unsigned n_fields, const unsigned dim)
  {
    FormulaForm form(dim, n_fields);
    form.n_values = formulas.size();
    form.set_terms(formulas, {}, nullptr);
    return std::make_shared<const FormulaForm>(std::move(form));
  }

  std::shared_ptr<const Form>
  FormulaForm::with_second_derivatives(const std::vector<Expression> &terms, const unsigned dim)
  {
    // Each field has as many slots as it becomes fields.
    FormulaForm form(dim, static_cast<unsigned>(terms.size()));
    form.reads_second_derivatives = true;
    form.set_terms(terms, {}, nullptr);
    return std::make_shared<const FormulaForm>(std::move(form));
  }

  void FormulaForm::set_terms(std::vector<Expression> terms, const std::vector<Expression> &storage,
                              const Expression &load, const Symmetry symmetry)
  {
    const unsigned n_terms = terms.size();
    if (load)
      terms[0] = terms[0] - variable(first_coefficient);
    terms.insert(terms.end(), storage.begin(), storage.end());
    std::vector<Expression> fixed = extract_fixed_parts(terms, first_coefficient + (load ? 1 : 0));
    if (load)
      fixed.insert(fixed.begin(), load);
    coefficients = Coefficients(fixed, load ? std::optional<std::size_t>(0) : std::nullopt);
    of_terms = compile({terms.begin(), terms.begin() + n_terms}, symmetry);
    of_storage = compile({terms.begin() + n_terms, terms.end()}, Symmetry::unknown);
  }

  FormulaForm::Programs FormulaForm::compile(const std::vector<Expression> &formulas,
                                             const Symmetry symmetry) const
  {
    std::vector<Expression> all = derivatives_of(formulas, n_values > 0 ? 0 : n_slots, dim);
    for (std::size_t row = 0; symmetry == Symmetry::of_a_gradient && row < n_slots; ++row)
      for (std::size_t slot = 0; slot < row; ++slot)
        all[slot * n_slots + row] = all[row * n_slots + slot];
    all.insert(all.begin(), formulas.begin(), formulas.end());
    return {Program(formulas), Program(all)};
  }

  void FormulaForm::run(const Programs &programs, const PointBatch &batch, double *values,
                        double *derivatives) const
  {
    // Derivatives along directions that the mesh lacks are zero.
    thread_local std::vector<double> zeros;
    thread_local std::vector<const double *> variables;
    thread_local std::vector<double *> results;
    zeros.resize(std::max(zeros.size(), batch.size), 0.);
    variables.assign(first_coefficient, zeros.data());
    variables.insert(variables.end(), batch.coefficients,
                     batch.coefficients + coefficients.constants.size());
    for (unsigned slot = 0; slot < n_slots; ++slot)
      variables[Variable::of_slot(slot, dim)] = batch.state + slot * batch.size;

    const Program &program = derivatives != nullptr ? programs.with_derivatives : programs.values;
    const std::size_t n = programs.values.n_results();
    results.resize(program.n_results());
    for (std::size_t row = 0; row < results.size(); ++row)
      results[row] = row < n ? values + row * batch.size : derivatives + (row - n) * batch.size;
    program.run(variables.data(), results.data(), batch.size);
  }

  void FormulaForm::evaluate(const PointBatch &batch) const
  {
    run(of_terms, batch, batch.terms, batch.derivatives);
  }

  void FormulaForm::add_storage(const PointBatch &batch, const double weight) const
  {
    const std::size_t n = of_storage.values.n_results();
    if (n == 0)
      return;
    thread_local std::vector<double> rows;
    rows.resize(n * (n_slots + 1) * batch.size);
    double *const derivatives = batch.derivatives != nullptr ? &rows[n * batch.size] : nullptr;
    run(of_storage, batch, rows.data(), derivatives);

    const auto add = [&](const double *from, double *to, const std::size_t length) {
      for (std::size_t field = 0; field < n; ++field)
        for (std::size_t k = 0; k < length; ++k)
          to[field * (dim + 1) * length + k] += weight * from[field * length + k];
    };
    add(rows.data(), batch.terms, batch.size);
    if (derivatives != nullptr)
      add(derivatives, batch.derivatives, n_slots * batch.size);
  }

  bool FormulaForm::has_energy(const std::vector<Expression> &terms, const unsigned dim)
  {
    const std::size_t n = terms.size();
    const Program program(derivatives_of(terms, n, dim));
    std::vector<double> point(Variable::of_field(n / (dim + 1), 0));
    std::vector<double> matrix(n * n);
    std::vector<const double *> variables;
    std::vector<double *> results;
    for (const double &value : point)
      variables.push_back(&value);
    for (double &value : matrix)
      results.push_back(&value);

    std::mt19937 generator;
    bool has_sample = false;
    for (unsigned sample = 0; sample < 200; ++sample)
    {
      for (double &value : point)
        value = std::uniform_real_distribution<double>(sample % 2 == 0 ? 0 : -1, 1)(generator) *
                std::pow(10., sample % 5 - 2.);
      point[Variable::material] = sample % 23;
      program.run(variables.data(), results.data(), 1);
      if (!std::all_of(matrix.begin(), matrix.end(),
                       [](const double v) { return std::isfinite(v); }))
        continue;
      has_sample = true;
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t j = 0; j < i; ++j)
          if (std::abs(matrix[i * n + j] - matrix[j * n + i]) >
              1e-9 * std::sqrt(std::abs(matrix[i * n + i] * matrix[j * n + j])) +
                1e-9 * std::abs(matrix[i * n + j]))
            return false;
    }
    return has_sample;
  }
} // namespace Raspen::internal
