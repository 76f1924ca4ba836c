#include <raspen/fem/internal/form.h>

#include <algorithm>

namespace Raspen::internal
{
  Form::Coefficients::Coefficients(const std::vector<Expression> &expressions,
                                   const std::optional<std::size_t> nodal)
  {
    std::vector<Expression> others;
    for (const Expression &expression : expressions)
    {
      if (nodal == constants.size() && !is_number(expression))
        interpolated = others.size();
      constants.push_back(is_number(expression) ? std::optional(expression->number) : std::nullopt);
      if (!is_number(expression))
        others.push_back(expression);
    }
    for (const unsigned v : variables_in(others))
    {
      depend_on_time = depend_on_time || v == Variable::time;
      depend_on_cell_size = depend_on_cell_size || v == Variable::cell_size;
      if (v >= Variable::metric)
        of_cell.push_back(v);
    }
    varying = Program(substitute(others, [&](const unsigned v) {
      const unsigned place = std::lower_bound(of_cell.begin(), of_cell.end(), v) - of_cell.begin();
      return v >= Variable::metric ? variable(Variable::first_field + place) : nullptr;
    }));
  }
} // namespace Raspen::internal
