#include <raspen/fem/internal/boundary.h>
#include <raspen/fem/internal/formula_form.h>
#include <raspen/fem/internal/kinematics.h>
#include <raspen/fem/internal/model_form.h>
#include <raspen/mesh/internal/geometry.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    /// The numbers of the section's fields, in its order.
    std::vector<unsigned> listed_fields(const BoundarySettings &settings, const ModelForm &model)
    {
      const std::vector<std::string> &names = model.fields;
      if (settings.fields().empty() ||
          (same_name(settings.fields.text, "all") && !spelling_among("all", names)))
      {
        // A single vector never reaches into the pressure.
        const auto &entry = settings.dirichlet().empty() ? settings.neumann : settings.dirichlet;
        const bool has_all_values =
          entry().size() == names.size() && split(entry.text, ';').size() > 1;
        return index_range(0, model.pressure_field && !has_all_values ? *model.pressure_field
                                                                      : names.size());
      }

      const unsigned dim = model.element.dim;
      std::map<std::string, unsigned> vectors = vectors_among(names, dim);
      if (!model.vector_name.empty())
        vectors[model.vector_name] = 0;
      std::vector<unsigned> numbers;
      for (const std::string &name : settings.fields())
      {
        const unsigned place = std::find(names.begin(), names.end(), name) - names.begin();
        if (place == names.size() && vectors.count(name) == 0)
          settings.fields.reject(unknown_name("field", name, names));
        for (const unsigned number : place < names.size()
                                       ? std::vector{place}
                                       : index_range(vectors[name], vectors[name] + dim))
        {
          if (std::find(numbers.begin(), numbers.end(), number) != numbers.end())
            settings.fields.reject(quote(names[number]) + " is listed twice");
          numbers.push_back(number);
        }
      }
      return numbers;
    }

    /// The force of the section's pressure on a unit of the mesh's surface.
    TensorFormula pressure_force(const BoundarySettings &settings, const ModelForm &model)
    {
      if (model.pressure_load == PressureLoad::refused)
        settings.pressure.reject(
          "this model is neither a solid nor a fluid. In a formula model, write the force as "
          "Neumann: "
          "-P*normal, or -P*det(F)*transpose(inverse(F))*normal to follow a solid");
      if (!settings.dirichlet().empty())
        settings.pressure.reject(
          "the section has Dirichlet too; empty one of them, or use two sections");
      const TensorFormula normal({3},
                                 [](const unsigned d) { return variable(Variable::normal + d); });
      // Nanson's formula.
      const TensorFormula area =
        model.has_finite_strain()
          ? cofactors(deformation_gradient(model.element.dim, model.element.is_axisymmetric)) *
              normal
          : normal;
      return TensorFormula(-*settings.pressure()) * area;
    }

    std::string how_to_name(const std::string &part, const unsigned dim)
    {
      const std::array<std::string, 4> entities = {"Point", "Curve", "Surface", "Volume"};
      return "\nA mesh's names are its physical groups. In Gmsh, add " +
             quote("Physical " + entities[dim - 1] + "(\"" + part + "\") = {...};") +
             " and a Physical " + entities[dim] + " for the domain, and mesh again.";
    }
  } // namespace

  Boundary::Boundary(const BoundarySettings &settings, const ModelForm &model, const Mesh &mesh)
    : label(settings.label), neumann_forms(model.fields.size()), origin(settings.origin)
  {
    read_parts(settings, mesh);
    listed = listed_fields(settings, model);
    fields.insert(listed.begin(), listed.end());

    if (!settings.dirichlet().empty() && !settings.neumann().empty())
      settings.neumann.reject(
        "the section has Dirichlet too; empty one of them, or use two sections");
    if (settings.dirichlet().empty() && settings.neumann().empty() && !settings.pressure())
      return;

    kind = settings.dirichlet().empty() ? BoundaryKind::neumann : BoundaryKind::dirichlet;
    const auto &entry = kind == BoundaryKind::dirichlet ? settings.dirichlet : settings.neumann;
    std::vector<Expression> given =
      by_component(entry, entry().empty() ? std::vector{number(0)} : entry(), listed.size());
    const unsigned dim = mesh.element().dim;
    if (settings.pressure())
    {
      const TensorFormula force = pressure_force(settings, model);
      if (*fields.begin() >= dim)
        settings.pressure.reject("Fields has no component of the " + model.vector_name +
                                 " for it to act on");
      for (std::size_t i = 0; i < listed.size(); ++i)
        given[i] = given[i] + (listed[i] < dim ? force[listed[i]] : number(0));
      has_follower_load = model.has_finite_strain();
    }
    std::vector<Expression> values(model.fields.size(), number(0));
    for (std::size_t i = 0; i < listed.size(); ++i)
      if (kind == BoundaryKind::dirichlet)
        values[listed[i]] = given[i];
      else
      {
        std::vector<Expression> terms(model.fields.size() * (dim + 1), number(0));
        terms[std::size_t(listed[i]) * (dim + 1)] = -given[i];
        neumann_forms[listed[i]] = std::make_shared<FormulaForm>(terms, dim);
        // A function of one value is the derivative of an energy.
        breaks_energy =
          breaks_energy || uses(given[i], Variable::first_field + (values.size() == 1 ? 1 : 0), -1);
      }
    dirichlet_values = Program(values);
  }

  void Boundary::read_parts(const BoundarySettings &settings, const Mesh &mesh)
  {
    const PartNames &known = mesh.boundary_names;
    // A mesh's own names come first, also `all` and one with a comma.
    const bool is_one_name = known.count(key_for(settings.on.text, known)) > 0;
    if (label.empty() &&
        std::any_of(settings.on().begin(), settings.on().end(),
                    [&](const std::string &part) { return known.count(part) == 0; }))
      throw InputError(origin + " needs a box, or a mesh whose boundaries are named " +
                       settings.on.text + " as a box's are");
    for (const std::string &part : is_one_name ? std::vector{settings.on.text} : settings.on())
      if (const auto found = known.find(key_for(part, known));
          same_name(part, "all") && (found == known.end() || !settings.on.is_given()))
        ids = mesh.boundary_ids;
      else if (found != known.end())
      {
        if (found->second.empty())
          settings.on.reject(quote(part) +
                             " lies inside the domain, and conditions hold on its boundary alone");
        if (std::includes(mesh.periodic_ids.begin(), mesh.periodic_ids.end(), found->second.begin(),
                          found->second.end()))
          settings.on.reject(quote(part) +
                             " is periodic, so no condition holds on it; see Mesh/Periodic");
        ids.insert(found->second.begin(), found->second.end());
      }
      else
      {
        std::vector<std::string> names = {"all"};
        for (const auto &name : known)
          names.push_back(name.first);
        settings.on.reject(unknown_name("boundary", part, names) +
                           (mesh.is_from_file ? how_to_name(part, mesh.element().dim) : ""));
      }
    if (settings.where())
    {
      if (uses(*settings.where(), Variable::time, Variable::time))
        settings.where.reject("the parts of the boundary cannot move; it may use x, y and z");
      if (uses(*settings.where(), Variable::cell_size, Variable::cell_size))
        settings.where.reject(
          "the parts of the boundary must be the same on every mesh, so it cannot use cell_size");
      where = Program({forgiving(*settings.where(), mesh.size)});
    }
  }

  bool Boundary::is_on(const CellTable &table, const unsigned cell, const unsigned face) const
  {
    return ids.count(table.boundary_id(cell, face)) > 0;
  }

  bool Boundary::holds_at(const Coordinates &point, const unsigned material) const
  {
    return !where || std::abs(where->at(point, 0, material)[0]) > 0;
  }

  bool Boundary::selects(const CellTable &table, const unsigned cell, const unsigned face) const
  {
    return is_on(table, cell, face) &&
           holds_at(face_centre(table, cell, face), table.materials[cell]);
  }

  void Boundary::reject_as_empty() const
  {
    throw InputError(origin + ": Boundary " + label + " selects nothing: no boundary " +
                     (kind == BoundaryKind::dirichlet ? "node" : "face's centre") +
                     " satisfies both On and Where");
  }
} // namespace Raspen::internal
