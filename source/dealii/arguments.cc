#include <raspen/dealii/internal/arguments.h>

#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>

#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    template <int dim>
    void check_quadrature(const dealii::Quadrature<dim> &quadrature, const bool has_simplices,
                          const std::string &name)
    {
      if (quadrature.size() == 0)
        throw InputError("WeakForm::" + name + " has no points");
      const std::vector<double> &weights = quadrature.get_weights();
      const double volume = !has_simplices || dim < 2 ? 1 : dim == 2 ? 1. / 2 : 1. / 6;
      if (std::abs(std::accumulate(weights.begin(), weights.end(), 0.) - volume) > 1e-3)
        throw InputError("WeakForm::" + name + " is not one for the mesh's cells; take " +
                         (has_simplices ? "QGaussSimplex" : "QGauss"));
    }

    template <int dim>
    void check_constraints(const dealii::AffineConstraints<double> &constraints,
                           const dealii::DoFHandler<dim> &dofs)
    {
      const dealii::IndexSet &local = constraints.get_local_lines();
      bool is_stale = local.size() != 0 && local.size() != dofs.n_dofs();
      for (const auto &line : constraints.get_lines())
      {
        is_stale = is_stale || line.index >= dofs.n_dofs();
        bool is_finite = std::isfinite(line.inhomogeneity);
        for (const auto &[master, weight] : line.entries)
        {
          is_stale = is_stale || master >= dofs.n_dofs();
          is_finite = is_finite && std::isfinite(weight);
        }
        if (!is_finite)
          throw InputError("the constraint of DoF " + std::to_string(line.index) +
                           " is not finite");
      }
      if (is_stale)
        throw InputError("the constraints are not those of this DoFHandler's " +
                         std::to_string(dofs.n_dofs()) +
                         " DoFs; make them anew after distribute_dofs()");
      if (local.size() != 0 &&
          (local & dofs.locally_owned_dofs()).n_elements() != dofs.n_locally_owned_dofs())
        throw InputError("the constraints cannot hold all locally owned DoFs; give them the "
                         "locally relevant ones");
    }

    void declare_section(const Section &section, dealii::ParameterHandler &parameters)
    {
      for (const EntryBase *entry : section.entries())
        parameters.declare_entry(entry->name, entry->default_text, dealii::Patterns::Anything(),
                                 entry->description + " It takes " + entry->allowed + ".");
    }

    std::string value_in(const dealii::ParameterHandler &parameters, const std::string &section,
                         const std::string &name)
    {
      // deal.II's get() would give an empty text.
      if (!parameters.subsection_path_exists({"Solver"}) ||
          !parameters.subsection_path_exists({"Schwarz"}))
        throw InputError("the ParameterHandler lacks Solver or Schwarz at its current subsection; "
                         "call DoFSystem::declare_parameters() there");
      return parameters.get({section}, name);
    }

    void read_section(const dealii::ParameterHandler &parameters, const std::string &name,
                      Section &section)
    {
      Input::Block block{name, "ParameterHandler", {}};
      for (const EntryBase *entry : section.entries())
        if (const std::string value = value_in(parameters, name, entry->name);
            value != entry->default_text)
          block.lines.push_back({entry->name, value, block.origin});
      section.read(block, {});
    }
  } // namespace

  template <int dim>
  std::optional<unsigned> polynomial_degree(const dealii::Mapping<dim> &mapping)
  {
    if (const auto *const of_hypercubes = dynamic_cast<const dealii::MappingQ<dim> *>(&mapping))
      return of_hypercubes->get_degree();
    if (const auto *const of_element = dynamic_cast<const dealii::MappingFE<dim> *>(&mapping))
      return of_element->get_degree();
    if (dynamic_cast<const dealii::MappingCartesian<dim> *>(&mapping) != nullptr)
      return 1;
    return std::nullopt;
  }

  template <int dim>
  Communicator ranks_of(const dealii::DoFHandler<dim> &dof_handler)
  {
    int has_started = 0;
    MPI_Initialized(&has_started);
    if (has_started == 0)
      throw InputError(
        "MPI has not been started; begin main() with dealii::Utilities::MPI::MPI_InitFinalize");
    if (!dof_handler.has_active_dofs() && dof_handler.get_fe_collection().size() == 0)
      throw InputError("the DoFHandler has no DoFs; call distribute_dofs() first");
    return Communicator(dof_handler.get_triangulation().get_communicator());
  }

  template <int dim>
  std::shared_ptr<const ReferenceElement> checked_element(const DofSource<dim> &source,
                                                          const WeakForm<dim> &form)
  {
    const dealii::DoFHandler<dim> &dofs = *source.dofs;
    std::shared_ptr<const ReferenceElement> element;
    ranks_of(dofs).agree([&] {
      if (dofs.get_fe_collection().size() != 1)
        throw InputError("the DoFHandler has several elements; hp is not supported");
      const dealii::FiniteElement<dim> &fe = dofs.get_fe();
      const bool has_simplices = !fe.reference_cell().is_hyper_cube();
      const auto &kinds = dofs.get_triangulation().get_reference_cells();
      if (kinds.size() != 1 || kinds[0] != fe.reference_cell())
        throw InputError("the element " + fe.get_name() + " is not one for all cells of the mesh");
      if (!source.mapping->is_compatible_with(fe.reference_cell()))
        throw InputError(std::string("the mapping is not one for the mesh's cells; take ") +
                         (has_simplices ? "MappingFE" : "MappingQ"));
      if (!form.cell)
        throw InputError("WeakForm::cell is not set");
      check_quadrature(form.quadrature, has_simplices, "quadrature");
      if (form.boundary && dim > 1)
        check_quadrature(form.face_quadrature, has_simplices, "face_quadrature");
      if (form.robin_components.size() != 0 && form.robin_components.size() != fe.n_components())
        throw InputError("WeakForm::robin_components must have the element's " +
                         std::to_string(fe.n_components()) + " component(s)");
      check_constraints(source.constraints, dofs);
      // Subdomains follow any other mapping by polynomials of this degree.
      const unsigned highest = has_simplices ? 2 : dim < 3 ? 8 : 4;
      element = std::make_shared<const ReferenceElement>(
        fe, polynomial_degree(*source.mapping).value_or(highest));
    });
    return element;
  }

  MethodInput::MethodInput(const std::string &method) : text(method)
  {
    context.solver.read({}, {});
    context.schwarz.read({}, {});
  }

  MethodInput::MethodInput(const dealii::ParameterHandler &parameters)
    : text(value_in(parameters, "Solver", "Method"))
  {
    read_section(parameters, "Solver", context.solver);
    read_section(parameters, "Schwarz", context.schwarz);
  }

  void MethodInput::declare(dealii::ParameterHandler &parameters)
  {
    const MethodContext defaults;
    parameters.enter_subsection("Solver");
    parameters.declare_entry("Method", "auto", dealii::Patterns::Anything(),
                             "The solver, in raspen's method language. Its options override the "
                             "entries of Solver and Schwarz.");
    declare_section(defaults.solver, parameters);
    parameters.leave_subsection();
    parameters.enter_subsection("Schwarz");
    declare_section(defaults.schwarz, parameters);
    parameters.leave_subsection();
  }

  Method MethodInput::read() const
  {
    Method method = read_method(text, context);
    if (method.settings->criterion() == Criterion::error)
      throw InputError("the criterion 'error' needs a Simulation or an OwnProblem");
    return method;
  }

  std::string MethodInput::key() const
  {
    std::string all = text;
    for (const std::vector<const EntryBase *> &entries :
         {context.solver.entries(), context.schwarz.entries()})
      for (const EntryBase *entry : entries)
        all += "\n" + entry->text;
    return all;
  }

  template std::optional<unsigned> polynomial_degree(const dealii::Mapping<1> &);
  template std::optional<unsigned> polynomial_degree(const dealii::Mapping<2> &);
  template std::optional<unsigned> polynomial_degree(const dealii::Mapping<3> &);
  template Communicator ranks_of(const dealii::DoFHandler<1> &);
  template std::shared_ptr<const ReferenceElement> checked_element(const DofSource<1> &,
                                                                   const WeakForm<1> &);
  template Communicator ranks_of(const dealii::DoFHandler<2> &);
  template std::shared_ptr<const ReferenceElement> checked_element(const DofSource<2> &,
                                                                   const WeakForm<2> &);
  template Communicator ranks_of(const dealii::DoFHandler<3> &);
  template std::shared_ptr<const ReferenceElement> checked_element(const DofSource<3> &,
                                                                   const WeakForm<3> &);
} // namespace Raspen::internal
