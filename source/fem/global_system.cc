#include <raspen/base/internal/threads.h>
#include <raspen/fem/internal/global_system.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  GlobalSystem::GlobalSystem(const Mesh &mesh, Physics &physics)
    : SpaceSystem(mesh, physics), physics(physics), node_materials(mesh.cells.n_owned_nodes(), 0)
  {
    const CellPool &table = mesh.cells;
    for (unsigned cell = 0; cell < table.n_cells(); ++cell)
      for (unsigned i = 0; i < table.element->n_nodes() && table.materials[cell] > 0; ++i)
        if (const unsigned node = table.nodes_of(cell)[i]; node < table.n_owned_nodes())
          node_materials[node] = std::max(node_materials[node], table.materials[cell]);

    find_fixed_values();
    if (!is_coarser_level())
      find_bounded_values();
    assembler.emplace(physics, table, index_range(0, table.n_cells()), space.numbering);
  }

  std::optional<unsigned> GlobalSystem::unknown_at(const unsigned node, const unsigned field) const
  {
    std::optional<unsigned> unknown;
    if (const unsigned position = space.numbering.position(node, field);
        position != Numbering::absent)
      space.numbering.for_shares(position, [&](const unsigned at, const double weight) {
        if (at < space.n_owned() && std::abs(weight - 1) < 1e-12)
          unknown = at;
      });
    return unknown;
  }

  void GlobalSystem::find_fixed_values()
  {
    const CellPool &table = mesh.cells;
    const unsigned n = physics.n_fields();
    const std::vector<CellFace> faces = boundary_faces(table, index_range(0, table.n_cells()));
    std::map<unsigned, unsigned> sections;

    for (unsigned section = 0; section < physics.boundaries.size(); ++section)
    {
      const Boundary &boundary = physics.boundaries[section];
      bool selects_any = false;
      for (const auto &[cell, face] : faces)
        if (boundary.kind != BoundaryKind::dirichlet)
          selects_any = selects_any || boundary.selects(table, cell, face);
        else if (boundary.is_on(table, cell, face))
          for (const unsigned i : table.element->faces[face].nodes)
          {
            const unsigned node = table.nodes_of(cell)[i];
            if (!boundary.holds_at(table.points[node], table.materials[cell]))
              continue;
            selects_any = true;
            for (unsigned field = 0; field < n; ++field)
              if (const std::optional<unsigned> unknown = unknown_at(node, field);
                  unknown && boundary.concerns(field))
                sections[*unknown] = section;
          }
      // A coarser level can do without a load, but not without a support.
      if (!mesh.communicator().any(selects_any) &&
          (!is_coarser_level() || boundary.kind == BoundaryKind::dirichlet))
        boundary.reject_as_empty();
    }
    for (const auto &[id, point, field] : physics.anchors)
      if (is_coarser_level())
      {
        if (const std::optional<unsigned> unknown = nearest_unknown(point, field))
          sections.emplace(*unknown, anchor);
      }
      else if (table.n_owned_nodes() > 0 && id - table.node_ids[0] < table.n_owned_nodes())
        sections[space.numbering.position(id - table.node_ids[0], field)] = anchor;

    std::vector<unsigned> unknowns;
    for (const auto &[unknown, section] : sections)
    {
      fixed_values.push_back({unknown, section});
      unknowns.push_back(unknown);
    }
    space.fix(std::move(unknowns));
  }

  std::optional<unsigned> GlobalSystem::nearest_unknown(const Coordinates &point,
                                                        const unsigned field) const
  {
    double least = HUGE_VAL;
    unsigned nearest = 0;
    space.layout.for_each(field, space.n_owned(), [&](const std::size_t i) {
      const double gap = distance(mesh.points_before_map()[space.unknown(i).node], point);
      nearest = gap < least ? i : nearest;
      least = std::min(least, gap);
    });

    const Communicator &ranks = mesh.communicator();
    const double finder = ranks.min(least == ranks.min(least) ? ranks.rank() : ranks.size());
    return finder == ranks.rank() ? std::optional(nearest) : std::nullopt;
  }

  Vector GlobalSystem::unconstrained_residual(const Vector &u)
  {
    Vector result = make_vector();
    assemble(&CellEvaluator::residual, u, result);
    for (const std::optional<Vector> *const part : {&old_levels, &balancing_load})
      if (*part)
        result.add(-1, **part);
    return result;
  }

  void GlobalSystem::set_old_levels(Vector levels)
  {
    old_levels = std::move(levels);
    update_right_hand_side();
  }

  void GlobalSystem::set_balancing_load(std::optional<Vector> load)
  {
    balancing_load = std::move(load);
    update_right_hand_side();
  }

  void GlobalSystem::update_right_hand_side()
  {
    if (!old_levels && !balancing_load)
      return set_right_hand_side(nullptr);
    right_side = old_levels ? *old_levels : *balancing_load;
    if (old_levels && balancing_load)
      right_side.add(1, *balancing_load);
    space.clear_fixed_rows(right_side);
    set_right_hand_side(&right_side);
  }

  void GlobalSystem::prepare_nodes(const Program &program) const
  {
    if (!node_sizes.empty() || !program.reads(Variable::cell_size))
      return;
    const CellPool &table = mesh.cells;
    node_sizes.assign(table.n_nodes(), 0.);
    for (unsigned cell = 0; cell < table.n_cells(); ++cell)
      table.for_reach(cell, [&, side = side_of(table, cell)](const unsigned node) {
        node_sizes[node] = std::max(node_sizes[node], side);
      });
  }

  std::vector<double> GlobalSystem::at_node(const Program &program, const unsigned node) const
  {
    return program.at(mesh.cells.points[node], physics.time, node_materials[node],
                      node_sizes.empty() ? NAN : node_sizes[node]);
  }

  Vector GlobalSystem::first_guess() const
  {
    return physics.equilibrium && !is_coarser_level() ? *physics.equilibrium
                                                      : interpolate(physics.model->initial_value);
  }

  Vector GlobalSystem::start() const
  {
    Vector u = first_guess();
    impose_dirichlet_values(u);
    return u;
  }

  Remedy GlobalSystem::usual_remedy() const
  {
    const ModelForm &model = *physics.model;
    if (model.takes_load_steps && model.has_finite_strain())
      return Remedy::load_steps_alone;
    return model.takes_load_steps || model.is_saddle_point ? Remedy::load_steps : Remedy::damping;
  }

  std::optional<Vector> GlobalSystem::last_equilibrium() const
  {
    return physics.model->takes_load_steps ? std::optional(first_guess()) : std::nullopt;
  }

  Vector GlobalSystem::interpolate(const std::vector<Expression> &formulas) const
  {
    const Program program(formulas);
    prepare_nodes(program);
    Vector u = make_vector();
    for_pieces(node_materials.size(), [&](const std::size_t begin, const std::size_t end) {
      // In batches whose rows stay in the first cache.
      constexpr std::size_t batch = 128;
      std::vector<double> rows((Variable::normal + formulas.size()) * batch);
      std::vector<double *> row_of;
      for (std::size_t first = 0; first < rows.size(); first += batch)
        row_of.push_back(&rows[first]);
      std::fill_n(row_of[Variable::time], batch, physics.time);
      for (std::size_t first = begin; first < end; first += batch)
      {
        const std::size_t n = std::min(batch, end - first);
        for (std::size_t k = 0; k < n; ++k)
        {
          for (unsigned d = 0; d < 3; ++d)
            row_of[Variable::x + d][k] = mesh.cells.points[first + k][d];
          row_of[Variable::material][k] = node_materials[first + k];
          row_of[Variable::cell_size][k] = node_sizes.empty() ? NAN : node_sizes[first + k];
        }
        program.run(row_of.data(), &row_of[Variable::normal], n);
        for (std::size_t k = 0; k < n; ++k)
          for (unsigned field = 0; field < formulas.size(); ++field)
            if (const unsigned position = space.numbering.position(first + k, field);
                position < u.size())
              u[position] = row_of[Variable::normal + field][k];
      }
    });
    return u;
  }

  void GlobalSystem::impose_dirichlet_values(Vector &u) const
  {
    for (const Boundary &boundary : physics.boundaries)
      prepare_nodes(boundary.dirichlet_values);
    for (const auto &[unknown, section] : fixed_values)
      if (const auto [node, field] = space.unknown(unknown); section != anchor)
        u[unknown] = at_node(physics.boundaries[section].dirichlet_values, node)[field];
  }
} // namespace Raspen::internal
