// What the Settings make of the model: its elements, its results and its warnings.

#include <raspen/simulation/internal/settings.h>

#include <algorithm>

namespace Raspen::internal
{
  void Settings::read_discretization(const Input &input)
  {
    // The default degree depends on the model and on the stabilisation.
    discretization.read(input.block("Discretization"), constants.scope());
    std::string &degree = discretization.degree.default_text = std::to_string(model->usual_degree);
    if (model->pressure_field && discretization.stabilization() == Stabilization::none)
      degree = join(std::vector<std::string>(*model->pressure_field, "2")) + ", 1";
    discretization.read(input.block("Discretization"), constants.scope());

    // One for the vector, and one for its pressure.
    if (std::vector<std::string> given = split(discretization.degree.text, ',');
        model->pressure_field && given.size() == 2)
    {
      given.insert(given.begin(), *model->pressure_field - 1, std::string(given[0]));
      discretization.degree.assign(join(given), discretization.degree.origin, constants.scope());
    }
  }

  void Settings::finish_model()
  {
    const ElementChoice &element = recipe->element;
    if (element.is_axisymmetric && !model->vector_name.empty() && !model->has_hoop_terms)
      mesh.coordinates.reject("this model lacks the terms that its " + model->vector_name +
                              " has around an axis");
    if (model->wall_field && std::adjacent_find(element.degrees.begin(), element.degrees.end(),
                                                std::not_equal_to<>()) != element.degrees.end())
      discretization.degree.reject(
        "this model's conditions on walls need one degree for all fields");
    recipe->vector_name = model->vector_name;
    model->element = element;
    model->is_upwinded = discretization.stabilization() == Stabilization::upwind;
    if (model->is_upwinded &&
        (model->pressure_field || model->pressure_load != PressureLoad::refused))
      discretization.stabilization.reject(
        "upwind is for fields that diffuse and are carried along, and not for solids or a "
        "pressure; set supg or none");
    model->wants_supg = discretization.stabilization() == Stabilization::supg;
    if (model->wants_supg && !model->can_be_stabilized)
      discretization.stabilization.reject(
        "it is for the models formula, navier-stokes and hyperelasticity; set none");
    if (const std::optional<unsigned> p = model->pressure_field;
        p && !model->wants_supg &&
        element.degrees[*p] >=
          *std::min_element(element.degrees.begin(), element.degrees.begin() + *p))
      discretization.degree.reject(
        "the pressure needs a lower degree than the " + model->vector_name + ", as in " +
        quote(discretization.degree.default_text) + ", unless Stabilization is supg");
    if (model->has_mean_dilatation && element.cell_type == CellType::simplex &&
        element.degrees[0] == 1)
      model->warnings.emplace_back("triangles and tetrahedra of degree 1 lock, and carry too much "
                                   "load; set Discretization/Degree to 2");
    model->finish(discretization.load() == LoadRule::nodal);

    model->has_energy = model->has_energy && !model->is_upwinded;
  }

  std::vector<NamedFormula> Settings::outputs() const
  {
    std::vector<NamedFormula> all;
    for (const NamedFormula &result : model->results)
      if (std::none_of(shown_fields.begin(), shown_fields.end(),
                       [&](const FieldSettings &shown) { return shown.label == result.name; }))
        all.push_back(result);
    for (const FieldSettings &shown : shown_fields)
      all.push_back({shown.label, shown.formula()});
    return all;
  }

  std::vector<std::string> Settings::warnings() const
  {
    std::vector<std::string> all = recipe->warnings();
    all.insert(all.end(), model->warnings.begin(), model->warnings.end());
    for (const BoundarySettings &boundary : boundaries)
      if (model->pressure_field && same_name(boundary.fields.text, "all") &&
          boundary.dirichlet().size() == model->fields.size())
        all.push_back("Boundary " + boundary.label + " has " +
                      std::to_string(model->fields.size()) +
                      " Dirichlet values, so the last holds p, and the volume is not kept there. "
                      "Leave it out, or set Fields to " +
                      join(model->fields) + " if that is meant");
    if (time.end() && adaptivity.cycles() > 0 &&
        (adaptivity.refine.text != adaptivity.refine.default_text ||
         adaptivity.coarsen.text != adaptivity.coarsen.default_text))
      all.emplace_back(
        "in time the mesh goes by Adaptivity/Tolerance, and not by the two fractions");
    return all;
  }
} // namespace Raspen::internal
