#include <raspen/fem/internal/formula_form.h>
#include <raspen/fem/internal/stabilization.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    bool is_zero(const TensorFormula &formula)
    {
      return std::all_of(formula.components.begin(), formula.components.end(),
                         [](const Expression &component) { return is_number(component, 0); });
    }

    /// How the equations depend on the fields.
    struct Couplings
    {
      unsigned n_fields() const { return terms.size() / (dim + 1); }
      const Expression &term(const unsigned equation, const unsigned k) const
      {
        return terms[equation * (dim + 1) + k];
      }

      /// The vector that multiplies a field's gradient in the strong form of an equation.
      TensorFormula velocity(const unsigned equation, const unsigned field) const
      {
        return {{dim}, [&](const unsigned d) {
                  return derivative(term(equation, 0), Variable::of_field(field, 1 + d)) -
                         derivative(term(equation, 1 + d), Variable::of_field(field, 0));
                }};
      }

      Expression diffusivity(const unsigned field) const
      {
        Expression sum = number(0);
        for (unsigned d = 1; d <= dim; ++d)
          sum = sum + derivative(term(field, d), Variable::of_field(field, d));
        return sum / number(dim);
      }

      bool constrains(const unsigned multiplier, const unsigned field) const
      {
        return is_number(diffusivity(multiplier), 0) && is_zero(velocity(multiplier, multiplier)) &&
               !is_number(diffusivity(field), 0) && !is_zero(velocity(multiplier, field)) &&
               !is_zero(velocity(field, multiplier));
      }

      bool is_constrained(const unsigned field) const
      {
        for (unsigned multiplier = 0; multiplier < n_fields(); ++multiplier)
          if (multiplier != field && constrains(multiplier, field))
            return true;
        return false;
      }

      const std::vector<Expression> &terms;
      unsigned dim;
    };

    Expression metric(const unsigned coordinate, const unsigned direction)
    {
      return variable(Variable::metric + 3 * coordinate + direction);
    }

    /// For degree 1 it is left out: it is zero on simplices, and on the diagonal of a box.
    Expression second_derivative(const ElementChoice &element, const unsigned field,
                                 const unsigned d, const unsigned k)
    {
      const unsigned dim = element.dim;
      const bool is_affine = element.cell_type == CellType::simplex && element.mapping_degree == 1;
      Expression sum = number(0);
      for (unsigned e = 0; element.degrees[field] > 1 && e < dim; ++e)
      {
        sum = sum + metric(e, d) *
                      variable(Variable::of_field(element.degrees.size() + field * dim + e, 1 + k));
        if (!is_affine)
          sum = sum - variable(Variable::of_field(field, 1 + e)) *
                        variable(Variable::curvature + 9 * e + 3 * d + k);
      }
      return sum;
    }

    Expression strong_residual(const Couplings &equations, const unsigned field,
                               const Expression &storage, const ElementChoice &element)
    {
      const Expression weight = variable(Variable::first_state + equations.n_fields());
      Expression sum = equations.term(field, 0) + (combine(Operation::chain, {weight, storage}) -
                                                   variable(Variable::first_state + field));
      for (unsigned d = 0; d < element.dim; ++d)
        sum =
          sum - total_derivative(
                  equations.term(field, 1 + d), d, [&](const unsigned other, const unsigned k) {
                    return k < element.dim ? second_derivative(element, other, k, d) : number(0);
                  });
      return element.is_axisymmetric ? sum - equations.term(field, 1) / variable(Variable::x) : sum;
    }

    /// tau = (a . G a + 9 k^2 G : G + 4 rate^2)^(-1/2), where G is (2 degree / h)^2 on a line.
    Expression time_scale(const Couplings &equations, const unsigned field, const Expression &rate,
                          const ElementChoice &element)
    {
      const unsigned dim = element.dim;
      const TensorFormula slopes({dim, dim},
                                 [dim](const unsigned k) { return metric(k / dim, k % dim); });
      TensorFormula g = transpose(slopes) * slopes;
      if (element.cell_type == CellType::simplex)
      {
        // With the last barycentric coordinate, the order of the vertices does not matter.
        const TensorFormula last =
          TensorFormula({dim}, [](unsigned) { return number(1); }) * slopes;
        g = (g + outer(last, last)) / number(2);
      }
      g = number(4. * element.degrees[field] * element.degrees[field]) * g;

      const TensorFormula a = equations.velocity(field, field);
      const Expression k = equations.diffusivity(field);
      const Expression square =
        inner(a, g * a) + k * k * (number(9) * inner(g, g)) + number(4) * rate * rate;
      // An equation may be written with the other sign.
      const Expression sign = number(is_number(k) && k->number < 0 ? -1 : 1);
      return combine(Operation::select, {square, sign / call("sqrt", square), number(0)});
    }
  } // namespace

  bool has_multiplier(const std::vector<Expression> &terms, const unsigned dim)
  {
    const Couplings equations{terms, dim};
    for (unsigned field = 0; field < equations.n_fields(); ++field)
      if (equations.is_constrained(field))
        return true;
    return false;
  }

  std::shared_ptr<const Form> supg_form(const std::vector<Expression> &terms,
                                        const std::vector<Expression> &storage,
                                        const ElementChoice &element)
  {
    const unsigned dim = element.dim;
    const Couplings equations{terms, dim};
    std::vector<Expression> added(terms.size(), number(0));
    for (unsigned field = 0; field < equations.n_fields(); ++field)
    {
      // Beside a multiplier, steps far shorter than tau are unstable. Any other field does without
      // the step in tau, and so keeps its damping however short that is.
      const Expression rate =
        equations.is_constrained(field)
          ? combine(Operation::chain, {variable(Variable::first_state + equations.n_fields()),
                                       derivative(storage[field], Variable::of_field(field, 0))})
          : number(0);
      const Expression unresolved = time_scale(equations, field, rate, element) *
                                    strong_residual(equations, field, storage[field], element);
      for (unsigned equation = 0; equation < equations.n_fields(); ++equation)
        if (equation == field || equations.constrains(equation, field))
        {
          const TensorFormula a = equations.velocity(equation, field);
          for (unsigned d = 0; d < dim; ++d)
            added[equation * (dim + 1) + 1 + d] =
              added[equation * (dim + 1) + 1 + d] + a[d] * unresolved;
        }
    }
    return element.has_second_derivatives ? FormulaForm::with_second_derivatives(added, dim)
                                          : std::make_shared<const FormulaForm>(added, dim);
  }
} // namespace Raspen::internal
