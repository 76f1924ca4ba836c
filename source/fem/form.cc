#include <raspen/base/internal/section.h>
#include <raspen/fem/internal/model_form.h>
#include <raspen/fem/model_base.h>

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
      depend_on_time = depend_on_time || uses(expression, Variable::time, Variable::time);
    }
    varying = Program(others);
  }

  Registry<std::function<std::shared_ptr<ModelForm>(unsigned)>> &models()
  {
    static Registry<std::function<std::shared_ptr<ModelForm>(unsigned)>> registry("model");
    return registry;
  }

  std::vector<Expression> by_component(const EntryBase &entry,
                                       const std::vector<Expression> &formulas, const std::size_t n)
  {
    if (formulas.size() != 1 && formulas.size() != n)
      entry.reject("there are " + std::to_string(formulas.size()) + " formulas; give one" +
                   (n > 1 ? ", or one for each of the " + std::to_string(n) + " fields" : ""));
    return formulas.size() == n ? formulas : std::vector<Expression>(n, formulas[0]);
  }

  void ModelForm::take_common_entries(const Model &model)
  {
    initial_value = by_component(model.initial_value, model.initial_value(), fields.size());
    if (!model.exact_solution().empty())
      exact_solution = by_component(model.exact_solution, model.exact_solution(), fields.size());
  }
} // namespace Raspen::internal
