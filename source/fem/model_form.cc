#include <raspen/base/internal/section.h>
#include <raspen/fem/internal/model_form.h>
#include <raspen/fem/model_base.h>

namespace Raspen::internal
{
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
    std::vector<Expression> start = model.initial_value();
    if (pressure_field && start.size() + 1 == fields.size())
      start.push_back(number(0));
    initial_value = by_component(model.initial_value, start, fields.size());
    if (!model.exact_solution().empty())
      exact_solution = by_component(model.exact_solution, model.exact_solution(), fields.size());
  }

  void ModelForm::refuse_nodal_load(const Model &model, const bool has_nodal_load)
  {
    if (has_nodal_load)
      model.model_name.reject("this model has no Source; set Discretization/Load to quadrature");
  }

  void ModelForm::add_names(Scope &scope)
  {
    for (const auto &[name, first] : vectors_among(fields, scope.dim))
      scope.built_in[name] = vector_of_fields(first, scope.dim);
    if (!vector_name.empty())
      scope.built_in[vector_name] = vector_of_fields(0, scope.dim);
    scope.built_in["normal"] = {{scope.dim},
                                [](const unsigned d) { return variable(Variable::normal + d); }};
    for (const auto &[name, formula] : results)
      scope.built_in[name] = formula;
  }

  void ModelForm::declare_result(const std::string &name, const unsigned rank)
  {
    results.push_back({name, {std::vector<unsigned>(rank, 3), [this](unsigned /*component*/) {
                                return variable(Variable::first_state + n_declared++);
                              }}});
  }

  std::vector<Expression> ModelForm::resolved(const std::vector<Expression> &formulas) const
  {
    return substitute(formulas, [this](const unsigned v) {
      return v >= Variable::first_state && !meanings.empty() ? meanings[v - Variable::first_state]
                                                             : nullptr;
    });
  }

  void reject_dimension(const unsigned wanted, const unsigned nearest)
  {
    throw InputError("this model does not exist in " + std::to_string(wanted) +
                     "D; set Dimension to " + std::to_string(nearest));
  }
} // namespace Raspen::internal
