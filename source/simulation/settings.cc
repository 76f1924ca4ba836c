#include <raspen/simulation/internal/settings.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    const std::string boundary_prefix = "Boundary ";

    /// Whether it is a section "Kind label".
    bool is_of_kind(const Input::Block &block, const std::string &kind)
    {
      return lower_case(block.name).rfind(lower_case(kind) + " ", 0) == 0;
    }

    bool is_boundary(const Input::Block &block)
    {
      return is_of_kind(block, "Boundary");
    }

    /// The sections "Kind label", in their order.
    template <typename Labelled>
    std::vector<Labelled> read_labelled(const Input &input, const std::string &kind,
                                        const Scope &scope)
    {
      std::vector<Labelled> sections;
      for (const Input::Block &block : input.blocks())
        if (is_of_kind(block, kind))
        {
          Labelled &section = sections.emplace_back();
          section.label = block.name.substr(kind.size() + 1);
          section.origin = block.origin;
          section.read(block, scope);
        }
      return sections;
    }

    /// The last line that sets an entry, or else the fallback.
    Input::Line last_line(const Input::Block &block, const std::string &name,
                          const std::string &fallback)
    {
      const auto found =
        std::find_if(block.lines.rbegin(), block.lines.rend(),
                     [&](const Input::Line &line) { return same_name(line.name, name); });
      return found != block.lines.rend() ? *found : Input::Line{name, fallback, ""};
    }

    /// --set may add a Boundary section. With a mistyped label it would cover the whole boundary.
    void check_added_label(const Input &input, const Input::Block &added)
    {
      if (!last_line(added, "On", "").origin.empty() ||
          !last_line(added, "Where", "").origin.empty())
        return;
      for (const Input::Block &other : input.blocks())
        if (is_boundary(other) && !other.added && other.name.size() >= boundary_prefix.size() + 4 &&
            edit_distance(lower_case(other.name), lower_case(added.name)) <= 2)
          throw InputError(added.origin + ": " + unknown_name("section", added.name, {other.name}) +
                           "\nTo add a section of that name, set its On too.");
    }
  } // namespace

  std::filesystem::path output_directory(const Input &input)
  {
    std::string given = last_line(input.block("Output"), "Directory", "").value;
    if (!given.empty())
      return given;
    return std::filesystem::path("output") / (input.file().empty() ? "run" : input.file().stem());
  }

  void check_section_names(const Input &input, const std::vector<std::string> &known)
  {
    const auto is_known = [&](const std::string &name) {
      return spelling_among(name, known).has_value();
    };
    for (const Input::Block &block : input.blocks())
    {
      const std::string kind = block.name.substr(0, block.name.find(' '));
      if (is_known(block.name + " <label>"))
        throw InputError(block.origin + ": this section needs a label, as in '" + kind + " first'");
      if (block.name.empty() || is_known(block.name) || is_known(kind + " <label>"))
        continue;
      std::vector<std::string> valid = known;
      for (std::string &name : valid)
        if (const std::size_t blank = name.find(' ');
            blank != std::string::npos && kind != block.name)
          name = name.substr(0, blank) + block.name.substr(kind.size());
      throw InputError(block.origin + ": " + unknown_name("section", block.name, valid));
    }
  }

  void DirectorySettings::resolve(const Input &input)
  {
    directory.assign(output_directory(input).string(), directory.origin, {});
  }

  Settings::Settings(const Input &input, const std::optional<double> continuation_value)
  {
    check_section_names(input,
                        {"Mesh", "Discretization", "Definitions", "Material <label>", "Model",
                         "Boundary <label>", "Bound <label>", "Schwarz", "Solver", "Continuation",
                         "Time", "Adaptivity", "Quantity <label>", "Field <label>", "Output"});
    read_constants(input);
    read_continuation(input, continuation_value);
    Section::read_together({&general, &constants_entry}, input.block(""), constants.scope());
    constants_entry.constants.text = constants.text();
    const std::shared_ptr<const MeshFile> file = read_mesh_file(input);
    const Entry<std::string> resolved_file = mesh.file;
    const Entry<CellType> resolved_type = mesh.cell_type;
    read_model(input, file.get());
    read_discretization(input);
    mesh.read(input.block("Mesh"), context.scope);
    mesh.file = resolved_file;
    mesh.cell_type = resolved_type;
    recipe.emplace(general.dimension(), model->fields.size(), mesh, discretization, file);
    finish_model();
    read_boundaries(input);
    read_solver(input);
    for (const auto *entry : {&context.schwarz.subdomains, &context.schwarz.coarse_cells})
      if ((*entry)())
        by_direction(*entry, *(*entry)(), general.dimension(), 1U);
    read_time(input);
    read_adaptivity(input);
    quantities = read_labelled<QuantitySettings>(input, "Quantity", context.scope);
    read_shown_fields(input);
    read_output(input);
    check_continuation();
  }

  void SolverInput::read_constants(const Input &input)
  {
    // Any other entry may be a formula of the constants, so they are read on their own.
    constants_entry.read({"", "", {last_line(input.block(""), "Constants", "")}}, {});
    constants_entry.constants.attribute_errors(
      [&] { constants = Constants(constants_entry.constants()); });
    for (const auto &[name, value, origin, directory] : input.changed_constants())
      try
      {
        constants.change(name, value);
      }
      catch (const InputError &error)
      {
        const std::vector<std::string> names = constants.names();
        const bool is_known = std::find(names.begin(), names.end(), name) != names.end();
        throw InputError(origin + ": " + error.what() +
                         (is_known ? "" : "\nAn entry is set as 'Section/Key=value'."));
      }
  }

  std::shared_ptr<const MeshFile> Settings::read_mesh_file(const Input &input)
  {
    // It gives the dimension and the materials, which other formulas need, as they do the
    // coordinates.
    const Input::Block block = input.block("Mesh");
    Input::Block first{block.name, block.origin, {}};
    for (const char *name : {"File", "Cell type", "Coordinates"})
      if (const Input::Line line = last_line(block, name, ""); !line.origin.empty())
        first.lines.push_back(line);
    mesh.read(first, {});
    if (mesh.file().empty())
      return nullptr;

    mesh.file.assign(input.resolve(first.lines[0], mesh.file()).string(), mesh.file.origin, {});
    std::shared_ptr<const MeshFile> file;
    mesh.file.attribute_errors([&] {
      file = internal::read_mesh_file(mesh.file(), general.dimension(),
                                      mesh.cell_type() == CellType::simplex);
    });
    if (mesh.cell_type.is_given() && mesh.cell_type() == CellType::hypercube &&
        file->cell_type == CellType::simplex)
      mesh.cell_type.reject(
        "the mesh file has triangles or tetrahedra; set simplex, or leave it out");
    general.dimension.assign(std::to_string(file->dim), mesh.file.origin, {});
    mesh.cell_type.assign(file->cell_type == CellType::simplex ? "simplex" : "hypercube",
                          mesh.file.origin, {});
    return file;
  }

  void Settings::read_adaptivity(const Input &input)
  {
    adaptivity.read(input.block("Adaptivity"), context.scope);
    if (adaptivity.cycles() == 0)
      return;
    if (recipe->element.cell_type == CellType::simplex || (recipe->dim == 1 && !time.end()))
      adaptivity.cycles.reject("only quadrilaterals and hexahedra are adapted, and intervals in "
                               "time; set 0, and use Mesh/Refinements");
    if (!continuation.values().empty())
      adaptivity.cycles.reject("a mesh is not adapted along a continuation; set 0");
    if (time.end() && model->n_state > 0)
      adaptivity.cycles.reject(
        "this model's state at the quadrature points is not carried from mesh to mesh; set 0");
    if (initial_solution && model->n_state > 0)
      adaptivity.cycles.reject(
        "the state that Model/Initial solution brings is not carried from mesh to mesh; set 0");
    if (adaptivity.refine() + adaptivity.coarsen() > 1)
      adaptivity.refine.reject("with Coarsen fraction it must add up to at most 1");
  }

  void Settings::read_model(const Input &input, const MeshFile *file)
  {
    const Input::Block block = input.block("Model");
    const Input::Line name = last_line(block, "Name", default_model);
    try
    {
      model = models().get(name.value)(general.dimension());
    }
    catch (const InputError &error)
    {
      throw InputError(name.origin + ": Model/Name: " + error.what());
    }
    model->read_fields(block);
    constants_entry.constants.attribute_errors(
      [&] { context.scope = constants.scope(model->fields); });
    context.scope.dim = general.dimension();
    context.scope.is_axisymmetric = mesh.coordinates() == CoordinateSystem::axisymmetric;
    model->add_names(context.scope);
    materials = read_labelled<MaterialSettings>(input, "Material", context.scope);
    add_materials(materials, file != nullptr ? &file->material_names : nullptr, constants,
                  context.scope);
    definitions = std::make_shared<const Definitions>(input, context.scope);

    model->section().read(block, context.scope);
    for (const EntryBase *entry : model->section().entries())
      for (const auto &varying : context.scope.by_material)
        if ((dynamic_cast<const Entry<double> *>(entry) != nullptr ||
             dynamic_cast<const Entry<unsigned> *>(entry) != nullptr) &&
            mentions(*entry, {varying.first}))
          entry->reject("it is one number for the whole mesh, but a Material section changes " +
                        quote(varying.first) + "; the model 'formula' has no such limit");

    if (const Input::Line line = last_line(block, "Initial solution", ""); !line.value.empty())
      for (EntryBase *entry : model->section().entries())
        if (same_name(entry->name, line.name))
        {
          entry->assign(input.resolve(line, line.value).string(), line.origin, {});
          initial_solution.emplace(dynamic_cast<const Entry<std::string> &>(*entry));
        }
  }

  void Settings::read_boundaries(const Input &input)
  {
    for (const Input::Block &block : model->boundaries)
    {
      boundaries.emplace_back().origin = block.origin;
      boundaries.back().read(block, context.scope);
    }
    for (const Input::Block &block : input.blocks())
      if (is_boundary(block) && block.added)
        check_added_label(input, block);
    for (const BoundarySettings &boundary :
         read_labelled<BoundarySettings>(input, "Boundary", context.scope))
      boundaries.push_back(boundary);
    bounds = read_labelled<BoundSettings>(input, "Bound", context.scope);
  }

  void SolverInput::read_solver(const Input &input)
  {
    context.schwarz.read(input.block("Schwarz"), context.scope);

    Section::read_together({&choice, &context.solver}, input.block("Solver"), context.scope);
    context.origin = choice.method.origin;
    choice.method.attribute_errors([&] { method = read_method(choice.method(), context); });
  }

  void Settings::read_time(const Input &input)
  {
    time.read(input.block("Time"), context.scope);
    if (!time.end())
      return;
    if (!(*time.end() > time.start()))
      time.end.reject("it must be after Start, which is " + short_text(time.start()) +
                      "; empty it for a steady run");
    const double span = *time.end() - time.start();
    const double least =
      std::max(1e-9 * span, 1e-15 * std::max(std::abs(time.start()), std::abs(*time.end())));
    const std::string too_short =
      "between these times it must be at least " + short_text(least, 2) + "; set a longer one";
    if (!time.tolerance() && time.step() < least)
      time.step.reject(too_short);
    if (time.tolerance() && time.maximum_step().value_or(span) < least)
      time.maximum_step.reject(too_short);
    if (method.settings->grid_sequencing() == Sequencing::on)
      method.settings->grid_sequencing.reject(
        "a time step starts from the last one, not from a coarser mesh; set false");
    if (!continuation.values().empty())
      continuation.values.reject(
        "a run in time cannot be continued; use --sweep, or empty Time/End");
  }

  void Settings::read_shown_fields(const Input &input)
  {
    shown_fields = read_labelled<FieldSettings>(input, "Field", context.scope);
    std::vector<std::string> taken = {model->vector_name, "subdomain", "material", "flux"};
    for (const std::string &field : model->fields)
    {
      taken.insert(taken.end(), {field, "flux_" + field, "residual_" + field});
      if (!bounds.empty())
        taken.insert(taken.end(),
                     {"contact_" + field, "contact_force_" + field, "contact_pressure_" + field});
    }
    for (const FieldSettings &shown : shown_fields)
    {
      if (std::count(taken.begin(), taken.end(), shown.label) > 0)
        throw InputError(shown.origin + ": the solution files have an array " + quote(shown.label) +
                         " already; choose another label");
      if (!shown.formula.is_given())
        throw InputError(shown.origin + ": Field " + shown.label + " needs a Formula");
      shown.formula.attribute_errors([&] {
        for (const Expression &component : in_3d(shown.formula()).components)
          if (uses(component, Variable::normal, Variable::normal + 2))
            throw InputError("there is no normal inside the domain");
      });
    }
  }

  void Settings::read_output(const Input &input)
  {
    Section::read_together({&place, &output}, input.block("Output"), context.scope);
    place.resolve(input);
    for (const std::vector<double> &point : output.probes())
      if (point.size() != general.dimension())
        output.probes.reject("each point needs " + std::to_string(general.dimension()) +
                             " coordinate(s); ',' separates those, and ';' the points");
  }

  std::vector<NamedSection> Settings::sections() const
  {
    std::vector<NamedSection> all = {
      {"", {&general, &constants_entry}}, {"Mesh", {&mesh}}, {"Discretization", {&discretization}}};
    if (!definitions->entries().empty())
      all.push_back({"Definitions", {definitions.get()}});
    for (const MaterialSettings &material : materials)
      all.push_back({"Material " + material.label, {&material}});
    all.push_back({"Model", {&model->section()}});
    for (const BoundarySettings &boundary : boundaries)
      if (!boundary.label.empty())
        all.push_back({boundary_prefix + boundary.label, {&boundary}});
    for (const BoundSettings &bound : bounds)
      all.push_back({"Bound " + bound.label, {&bound}});
    all.insert(all.end(), {{"Schwarz", {&context.schwarz}},
                           {"Solver", {&choice, &context.solver}},
                           {"Continuation", {&continuation}},
                           {"Time", {&time}},
                           {"Adaptivity", {&adaptivity}}});
    for (const QuantitySettings &quantity : quantities)
      all.push_back({"Quantity " + quantity.label, {&quantity}});
    for (const FieldSettings &shown : shown_fields)
      all.push_back({"Field " + shown.label, {&shown}});
    all.push_back({"Output", {&place, &output}});
    return all;
  }
} // namespace Raspen::internal
