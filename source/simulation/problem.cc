#include <raspen/fem/internal/hidden_conditions.h>
#include <raspen/fem/internal/measurements.h>
#include <raspen/fem/internal/sampling.h>
#include <raspen/simulation/internal/problem.h>
#include <raspen/solvers/internal/fields.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// A bound's force is a flux, so that balances close. It adds to a Boundary of its label,
    /// unless that measures it already.
    void report_contact(const Physics &physics, const Contact &contact, Measurements &measured)
    {
      for (std::size_t section = 0; section < physics.bounds.size(); ++section)
      {
        const std::string &label = physics.bounds[section].label;
        const auto &[extent, force, peak] = contact.sections[section];
        measured.contact.push_back({label, extent, force, peak});

        const auto is_namesake = [&](const auto &other) { return other.label == label; };
        const auto boundary =
          std::find_if(physics.boundaries.begin(), physics.boundaries.end(), is_namesake);
        if (boundary == physics.boundaries.end())
        {
          measured.boundary_flux.push_back({label, force});
          continue;
        }
        std::vector<double> &flux =
          std::find_if(measured.boundary_flux.begin(), measured.boundary_flux.end(), is_namesake)
            ->value;
        for (unsigned field = 0; field < flux.size(); ++field)
          flux[field] += boundary->kind != BoundaryKind::measurement && boundary->concerns(field)
                           ? force[field]
                           : 0;
      }
    }

    /// A file's have been checked by their names.
    void check_materials(const Settings &settings, const Mesh &mesh)
    {
      if (settings.recipe->file || settings.materials.empty())
        return;
      const std::set<GlobalIndex> own(mesh.cells.materials.begin(), mesh.cells.materials.end());
      std::vector<std::string> ids;
      for (const GlobalIndex id : mesh.communicator().unite({own.begin(), own.end()}))
        ids.push_back(std::to_string(id));
      for (const MaterialSettings &material : settings.materials)
        if (std::count(ids.begin(), ids.end(), material.label) == 0)
          throw InputError(material.origin + ": " + unknown_name("material", material.label, ids));
    }
  } // namespace

  Problem::Problem(const Settings &settings, const Communicator &ranks,
                   std::vector<Adaptation> earlier)
    : adaptations(std::move(earlier)), ranks(ranks)
  {
    build(settings, Part::mesh, Start::cold);
  }

  bool Problem::update(const Settings &settings, const std::set<std::string> &changed)
  {
    const auto moves = [&](const auto &section) { return mentions(section.where, changed); };
    Part first = Part::values;
    if (!level || settings.mesh.mentions(changed) || settings.discretization.mentions(changed) ||
        mentions(settings.general.dimension, changed))
      first = Part::mesh;
    else if (std::any_of(settings.boundaries.begin(), settings.boundaries.end(), moves) ||
             std::any_of(settings.bounds.begin(), settings.bounds.end(), moves))
      first = Part::system;
    else if (settings.choice.mentions(changed) || settings.context.solver.mentions(changed) ||
             settings.context.schwarz.mentions(changed))
      first = Part::solver;

    const bool has_old_cells = first == Part::mesh && mesh;
    const std::vector<unsigned> old_cells =
      has_old_cells ? mesh->cells.cell_nodes : std::vector<unsigned>();
    const unsigned old_nodes = has_old_cells ? mesh->cells.n_owned_nodes() : 0;
    const std::vector<double> state =
      first <= Part::system ? physics.state.own_values() : std::vector<double>();
    const std::optional<Vector> equilibrium = physics.equilibrium;
    build(settings, first, first == Part::mesh ? Start::cold : Start::warm);
    if (first == Part::mesh &&
        ranks.any(old_cells != mesh->cells.cell_nodes || old_nodes != mesh->cells.n_owned_nodes()))
      return false;
    solvers.start = Start::warm;
    physics.equilibrium = equilibrium;
    if (ranks.any(!state.empty()))
    {
      const unsigned per_cell = physics.model->n_state * mesh->element().cell.n_points();
      if (ranks.any(state.size() != std::size_t(per_cell) * mesh->cells.n_owned_cells()))
        settings.discretization.quadrature_degree.reject(
          "it cannot change while the points keep a state");
      physics.state.set(mesh->cells, per_cell, state);
    }
    return true;
  }

  void Problem::build(const Settings &settings, const Part first, const Start start)
  {
    const unsigned stage = solvers.first_stage;
    if (first <= Part::solver)
      solvers = {};
    if (first <= Part::system)
      level.reset();
    if (first == Part::mesh)
    {
      mesh.reset();
      forest = settings.adaptivity.cycles() > 0 || !adaptations.empty()
                 ? Forest::make(*settings.recipe, ranks)
                 : nullptr;
      mesh = forest ? std::make_shared<Mesh>(*settings.recipe, forest->cells(), nullptr)
                    : std::make_shared<Mesh>(*settings.recipe, ranks);
      check_materials(settings, *mesh);
      for (const Adaptation &adaptation : adaptations)
      {
        forest->repeat(adaptation);
        take_cells_of_forest(settings);
      }
    }

    physics.time = settings.time.start();
    physics.is_transient = settings.time.end().has_value();
    physics.model = settings.model;
    physics.boundary_rule = settings.discretization.boundary_quadrature();
    physics.boundaries.clear();
    for (const BoundarySettings &boundary : settings.boundaries)
      physics.boundaries.emplace_back(boundary, *settings.model, *mesh);
    physics.bounds.clear();
    for (const BoundSettings &bound : settings.bounds)
      physics.bounds.emplace_back(bound, *settings.model, *mesh);
    physics.lumps_storage = settings.discretization.storage_quadrature() == StorageRule::nodal &&
                            !mesh->element().has_vertex_rule;
    physics.outputs = settings.outputs();

    quantities.clear();
    for (const QuantitySettings &quantity : settings.quantities)
      quantities.emplace_back(quantity, physics, *mesh);

    probes.clear();
    for (const std::vector<double> &given : settings.output.probes())
    {
      Coordinates point{};
      std::copy(given.begin(), given.end(), point.begin());
      const std::optional<Probe> probe = Probe::locate(*mesh, point);
      if (!probe)
        settings.output.probes.reject(point_text(point, given.size()) + " lies outside the mesh");
      probes.push_back(*probe);
    }

    if (first <= Part::system)
    {
      pieces = Pieces(*mesh);
      physics.anchors.clear();
      physics.equilibrium.reset();
      for (CellData *const state : {&physics.state, &physics.old_state})
        (*state = {}).fetch_for(mesh->cells);
      build_level(settings);
    }
    if (!physics.model->requirements.empty())
      warnings_of_model = check_requirements(
        *system, system->interpolate(physics.model->initial_value), physics.model->requirements);
    if (anchor_null_modes(settings, Rotations::held) || first <= Part::solver)
    {

      const bool is_guess =
        !settings.time.end() && !settings.initial_solution && adaptations.empty();
      const bool is_asked = settings.method.settings->grid_sequencing() == Sequencing::on;
      solvers = Escalation(settings.method, *system, is_guess || is_asked ? start : Start::warm);
      solvers.first_stage = stage;
    }
  }

  void Problem::take_cells_of_forest(const Settings &settings)
  {
    // In time the meshes do not nest, and only the first serves as a coarser level.
    mesh = std::make_shared<Mesh>(*settings.recipe, forest->cells(),
                                  settings.time.end() && mesh->previous ? mesh->previous : mesh);
  }

  void Problem::build_level(const Settings &settings)
  {
    solvers = {};
    level.reset();
    level = std::make_unique<Level>(mesh, *settings.recipe, physics);
    system = &level->system;
  }

  bool Problem::find_null_modes_again(const Settings &settings, const Rotations rotations)
  {
    const unsigned stage = solvers.first_stage;
    if (!anchor_null_modes(settings, rotations))
      return false;
    solvers = Escalation(settings.method, *system, Start::warm);
    solvers.first_stage = stage;
    return true;
  }

  bool Problem::anchor_null_modes(const Settings &settings, const Rotations rotations)
  {
    const std::vector<Anchor> earlier = std::exchange(physics.anchors, {});
    std::optional<GlobalSystem> unanchored;
    if (!earlier.empty())
      unanchored.emplace(*mesh, physics);

    // In time, what is stored holds a field too.
    const double weight =
      std::exchange(physics.storage_weight, settings.time.end() ? 1 / settings.time.step() : 0);
    GlobalSystem &free = unanchored ? *unanchored : *system;
    free.limits.reset();
    free.is_held_by_bounds = false;
    floating = Floating(free, pieces, rotations);

    // Bounds may hold what nothing else does, as the ground holds a body.
    const std::size_t n_modes = floating.modes.size();
    free.is_held_by_bounds =
      !physics.bounds.empty() &&
      std::any_of(floating.modes.begin(), floating.modes.end(),
                  [](const NullMode &mode) { return mode.kind != NullMode::Kind::level; });
    if (free.is_held_by_bounds)
      floating = Floating(free, pieces, rotations);
    physics.storage_weight = weight;

    physics.anchors = floating.anchors;
    const bool has_changed = !(physics.anchors == earlier);
    if (has_changed)
      build_level(settings);
    system->is_held_by_bounds = floating.modes.size() < n_modes;
    system->update_bounds();
    return has_changed;
  }

  std::shared_ptr<Mesh> Problem::change_mesh(const Settings &settings)
  {
    adaptations = forest->history();
    std::shared_ptr<Mesh> old = mesh;
    take_cells_of_forest(settings);

    const double time = physics.time;
    build(settings, Part::system, Start::warm);
    physics.time = time;
    return old;
  }

  Vector Problem::adapt(const Settings &settings, const Vector &u)
  {
    const CellPool &cells = mesh->cells;
    const Numbering &numbering = system->space.numbering;
    const Vector &all = system->space.ghosted(u);
    std::vector<std::vector<double>> fields(system->n_fields());
    for (unsigned field = 0; field < fields.size(); ++field)
      for (unsigned cell = 0; cell < cells.n_owned_cells(); ++cell)
        for (const unsigned i : mesh->element().basis(field).nodes)
          fields[field].push_back(
            numbering.value(numbering.position(cells.nodes_of(cell)[i], field), all.data()));

    adaptations.push_back(
      forest->adapt(fields, settings.adaptivity.refine(), settings.adaptivity.coarsen()));

    take_cells_of_forest(settings);
    build(settings, Part::system, Start::warm);
    Vector moved = system->make_vector();
    Interpolation(Space(*mesh->previous), system->space).apply(u, moved);
    system->impose_dirichlet_values(moved);
    return moved;
  }

  std::vector<std::string> Problem::warnings() const
  {
    std::vector<std::string> all = hidden_neumann_warnings(*system);
    all.insert(all.end(), warnings_of_model.begin(), warnings_of_model.end());
    if (pieces.count() > 1)
      all.push_back(
        "the mesh is in " + std::to_string(pieces.count()) +
        " pieces that share no node, so nothing flows between them. If they are meant to be "
        "joined, use BooleanFragments or Coherence in Gmsh");
    return all;
  }

  Vector Problem::initial_value() const
  {
    Vector u = system->interpolate(physics.model->initial_value);
    system->impose_dirichlet_values(u);
    if (system->limits)
      system->limits->project(u);
    return u;
  }

  void Problem::begin_solve(const Vector &u)
  {
    if (physics.is_transient)
      system->update_bounds();
    if (physics.state.size() > 0)
      physics.old_state.set(mesh->cells, physics.state.size(), physics.state.own_values());
    for (const Requirement &requirement : physics.model->requirements)
      if (uses(requirement.value, Variable::time, Variable::time))
        check_requirements(*system, u, {requirement});
  }

  void Problem::accept(const Vector &u)
  {
    if (system->limits)
      system->contact.emplace(*system, u);
    keep(u, physics.model->n_state > 0 ? next_state(*system, u) : std::vector<double>());
  }

  void Problem::restore(const Vector &u, const std::vector<double> &state, const Summary &history)
  {
    keep(u, state);
    if (physics.model->n_state == 0)
      return;
    physics.old_state.set(mesh->cells, physics.state.size(), state);
    for (const SolveRecord &solve : history.solves)
      for (std::size_t field = 0;
           field < physics.n_fields() && history.fields == physics.model->fields; ++field)
        physics.largest_values[field] =
          std::max({physics.largest_values[field], solve.measurements.maximum[field],
                    -solve.measurements.minimum[field]});
  }

  void Problem::keep(const Vector &u, const std::vector<double> &state)
  {
    if (physics.model->takes_load_steps)
      physics.equilibrium = u;
    if (physics.model->n_state == 0)
      return;
    physics.state.set(mesh->cells, physics.model->n_state * mesh->element().cell.n_points(), state);
    physics.largest_values.resize(physics.n_fields(), 0.);
    physics.largest_values = larger(physics.largest_values, max_norms(u, system->space.layout));
  }

  Measurements Problem::measure(const Vector &u)
  {
    Measurements measured;
    FieldStatistics of_fields = statistics(*system, u);
    measured.minimum = std::move(of_fields.minimum);
    measured.maximum = std::move(of_fields.maximum);
    measured.integral = std::move(of_fields.integral);

    for (const Probe &probe : probes)
      measured.probes.push_back(
        {{probe.point.begin(), probe.point.begin() + mesh->element().dim}, probe.read(*system, u)});

    std::optional<Contact> contact;
    if (system->limits)
      contact.emplace(*system, u);
    const std::vector<std::vector<double>> fluxes =
      boundary_fluxes(*system, u, contact ? &*contact : nullptr);
    for (std::size_t section = 0; section < fluxes.size(); ++section)
      if (!physics.boundaries[section].label.empty())
        measured.boundary_flux.push_back({physics.boundaries[section].label, fluxes[section]});

    if (contact)
      report_contact(physics, *contact, measured);
    if (physics.is_transient)
      measured.stored = stored_amounts(*system, u);
    for (const Quantity &quantity : quantities)
      measured.quantities.push_back({quantity.label, quantity.measure(*system, u)});
    if (!physics.model->exact_solution.empty())
    {
      const std::optional<unsigned> &pressure = physics.model->pressure_field;
      const bool floats =
        std::any_of(physics.anchors.begin(), physics.anchors.end(),
                    [&](const Anchor &anchor) { return anchor.field == pressure; });
      const auto [l2, h1, nodal] =
        errors(*system, u, physics.model->exact_solution, floats ? pressure : std::nullopt);
      measured.error = {l2, h1, nodal};
    }
    return measured;
  }
} // namespace Raspen::internal
