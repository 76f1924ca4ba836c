#include <raspen/base/internal/threads.h>
#include <raspen/fem/internal/global_system.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  std::shared_ptr<const Halo> halo_of(const CellPool &pool, const unsigned n_fields)
  {
    std::vector<GlobalIndex> needed;
    for (unsigned node = pool.n_owned_nodes(); node < pool.n_nodes(); ++node)
      for (unsigned field = 0; field < n_fields; ++field)
        needed.push_back(pool.node_ids[node] * n_fields + field);
    return std::make_shared<const Halo>(
      pool.communicator(), std::size_t(pool.n_owned_nodes()) * n_fields, std::move(needed));
  }

  GlobalSystem::GlobalSystem(const Mesh &mesh, Physics &physics)
    : mesh(mesh), physics(physics), node_materials(mesh.cells.n_owned_nodes(), 0),
      halo(halo_of(mesh.cells, physics.n_fields()))
  {
    const CellPool &table = mesh.cells;
    for (unsigned cell = 0; cell < table.n_cells(); ++cell)
      for (unsigned i = 0; i < table.element->n_nodes() && table.materials[cell] > 0; ++i)
        if (const unsigned node = table.nodes_of(cell)[i]; node < table.n_owned_nodes())
          node_materials[node] = std::max(node_materials[node], table.materials[cell]);

    find_fixed_values();
    numbering = number(table, *halo);
    assembler.emplace(physics, table, index_range(0, table.n_cells()), numbering);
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
            if (node >= table.n_owned_nodes() ||
                !boundary.holds_at(table.points[node], table.materials[cell]))
              continue;
            selects_any = true;
            for (unsigned field = 0; field < n; ++field)
              if (boundary.concerns(field))
                sections[node * n + field] = section;
          }
      // A coarser level can do without a load, but not without a support.
      if (!mesh.communicator().any(selects_any) &&
          (!is_coarser_level() || boundary.kind == BoundaryKind::dirichlet))
        boundary.reject_as_empty();
    }
    for (const auto &[id, point, field] : physics.anchors)
      if (is_coarser_level())
      {
        if (const std::optional<unsigned> node = nearest_node(point))
          sections.emplace(*node * n + field, anchor);
      }
      else if (table.n_owned_nodes() > 0 && id - table.node_ids[0] < table.n_owned_nodes())
        sections[(id - table.node_ids[0]) * n + field] = anchor;

    for (const auto &[unknown, section] : sections)
      fixed_values.push_back({unknown, section});
  }

  std::optional<unsigned> GlobalSystem::nearest_node(const Coordinates &point) const
  {

    double least = HUGE_VAL;
    unsigned nearest = 0;
    for (unsigned node = 0; node < mesh.cells.n_owned_nodes(); ++node)
    {
      double square = 0;
      for (unsigned d = 0; d < 3; ++d)
        square += std::pow(mesh.points_before_map()[node][d] - point[d], 2);
      nearest = square < least ? node : nearest;
      least = std::min(least, square);
    }
    const Communicator &ranks = mesh.communicator();
    const double finder = ranks.min(least == ranks.min(least) ? ranks.rank() : ranks.size());
    return finder == ranks.rank() ? std::optional(nearest) : std::nullopt;
  }

  Numbering GlobalSystem::number(const CellPool &pool, const Halo &of_pool) const
  {
    Numbering result;
    result.n_fields = physics.n_fields();
    result.n_rows = of_pool.n_owned();
    result.positions.reserve(std::size_t(pool.n_nodes()) * result.n_fields);
    for (const GlobalIndex node : pool.node_ids)
      for (unsigned field = 0; field < result.n_fields; ++field)
        result.positions.push_back(of_pool.position(node * result.n_fields + field));

    Vector flags(of_pool.n_owned(), pool.communicator());
    for (const FixedValue &fixed : fixed_values)
      flags[fixed.unknown] = 1;
    Vector buffer;
    for (const double flag : of_pool.read(flags, buffer))
      result.is_fixed.push_back(flag != 0);
    return result;
  }

  Vector GlobalSystem::make_vector() const
  {
    return Vector(halo->n_owned(), mesh.communicator());
  }

  void GlobalSystem::assemble(void (Assembler::*what)(const Vector &, Vector &), const Vector &u,
                              Vector &result)
  {
    const Vector &all = ghosted(u);
    if (all.size() == result.size())
      return ((*assembler).*what)(all, result);
    ghosted_result.resize_like(all);
    ((*assembler).*what)(all, ghosted_result);
    std::copy_n(ghosted_result.begin(), result.size(), result.begin());
  }

  void GlobalSystem::clear_fixed_rows(Vector &v) const
  {
    for (const FixedValue &fixed : fixed_values)
      v[fixed.unknown] = 0;
  }

  void GlobalSystem::evaluate(const Vector &u, Vector &f)
  {
    assemble(&Assembler::residual, u, f);
    clear_fixed_rows(f);
  }

  void GlobalSystem::term_sizes(const Vector &u, Vector &sizes)
  {
    assemble(&Assembler::term_sizes, u, sizes);
    clear_fixed_rows(sizes);
  }

  Vector GlobalSystem::unconstrained_residual(const Vector &u)
  {
    Vector result = make_vector();
    assemble(&Assembler::residual, u, result);
    for (const std::optional<Vector> *const part : {&old_levels, &balancing_load})
      if (*part)
        result.add(-1, **part);
    return result;
  }

  Vector GlobalSystem::storage(const Vector &u)
  {
    Vector result = make_vector();
    assemble(&Assembler::storage, u, result);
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
    clear_fixed_rows(right_side);
    set_right_hand_side(&right_side);
  }

  void GlobalSystem::prepare_linearization()
  {
    if (!matrix)
      matrix.emplace(assembler->make_pattern(), halo);
  }

  const SparseMatrix &GlobalSystem::linearize(const Vector &u)
  {
    prepare_linearization();
    assembler->jacobian(ghosted(u), *matrix);
    for (const FixedValue &fixed : fixed_values)
      matrix->add(fixed.unknown, fixed.unknown, 1);
    return *matrix;
  }

  Vector GlobalSystem::interpolate(const std::vector<Expression> &formulas) const
  {
    const Program program(formulas);
    Vector u = make_vector();
    for_pieces(node_materials.size(), [&](const std::size_t begin, const std::size_t end) {
      for (std::size_t node = begin; node < end; ++node)
      {
        const std::vector<double> values =
          program.at(mesh.cells.points[node], physics.time, node_materials[node]);
        std::copy(values.begin(), values.end(), &u[node * values.size()]);
      }
    });
    return u;
  }

  void GlobalSystem::impose_dirichlet_values(Vector &u) const
  {
    for (const auto &[unknown, section] : fixed_values)
    {
      const unsigned node = unknown / n_fields();
      if (section != anchor)
        u[unknown] = physics.boundaries[section].dirichlet_values.at(
          mesh.cells.points[node], physics.time, node_materials[node])[unknown % n_fields()];
    }
  }
} // namespace Raspen::internal
