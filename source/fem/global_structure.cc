// What a GlobalSystem offers to Gauss-Seidel, multigrid and coarse spaces.
#include <raspen/fem/internal/global_system.h>

#include <cmath>

namespace Raspen::internal
{
  MatrixFree *GlobalSystem::matrix_free()
  {
    if (mesh.cells.has_constraints || !physics.bounds.empty() || !assembler->is_pointwise())
      return nullptr;
    return point_jacobian ? &*point_jacobian : &point_jacobian.emplace(space, *assembler);
  }

  NodeRows *GlobalSystem::node_rows()
  {
    const ModelForm &model = *physics.model;
    if (!space.is_plain || model.has_mean_dilatation || model.element.has_second_derivatives ||
        !physics.bounds.empty())
      return nullptr;
    if (!colours.empty())
      return this;
    const CellPool &table = mesh.cells;
    const unsigned n_nodes = mesh.element().n_nodes();
    const NodeCells around(table, index_range(0, table.n_cells()), NodeCells::Nodes::reach);
    colour_greedily(
      table.n_owned_nodes(),
      [&](const unsigned node, std::vector<unsigned> &list) {
        for (const unsigned cell : around[node])
          list.insert(list.end(), table.nodes_of(cell), table.nodes_of(cell) + n_nodes);
      },
      mesh.communicator());
    marks = Vector(space.numbering.size());
    return this;
  }

  void GlobalSystem::evaluate(const unsigned colour, const Vector &u, Vector &rows, Vector &blocks)
  {
    const std::size_t n = n_fields();
    for (const std::size_t node : colours[colour])
    {
      marks[node * n] = 1;
      std::fill_n(&rows[node * n], n, 0.);
      std::fill_n(&blocks[node * n * n], n * n, 0.);
    }
    assembler->node_rows(space.ghosted(u), marks, rows, blocks);
    for (const std::size_t node : colours[colour])
      marks[node * n] = 0;
    for (const FixedValue &fixed : fixed_values)
    {
      rows[fixed.unknown] = 0;
      // Without its column too, so that round-off cannot move it.
      const std::size_t field = fixed.unknown % n;
      double *const block = &blocks[(fixed.unknown - field) * n];
      for (std::size_t k = 0; k < n; ++k)
        block[field * n + k] = block[k * n + field] = k == field ? 1 : 0;
    }
  }

  std::vector<double> GlobalSystem::modes_at(const unsigned node, const Coordinates &x,
                                             const Vector &ghosted_u) const
  {
    thread_local std::vector<double> values;
    values.assign(n_fields(), 0.);
    for (unsigned field = 0; field < values.size(); ++field)
      if (const unsigned position = space.numbering.position(node, field);
          position != Numbering::absent)
        values[field] = space.numbering.value(position, ghosted_u.data());
    return physics.model->modes(x, values.data());
  }

  std::vector<Vector> GlobalSystem::near_null_space(const Vector &u) const
  {
    const std::size_t n = n_fields();
    const std::vector<double> zeros(n, 0.);
    std::vector<Vector> modes(physics.model->modes({}, zeros.data()).size() / n, u);
    if (modes.empty())
      return modes;

    // About the middle of the mesh, lest they be nearly constants.
    std::vector<double> middle(3, 0.);
    for (std::size_t k = 0; k < std::size_t(3) * mesh.cells.n_owned_nodes(); ++k)
      middle[k % 3] +=
        mesh.cells.points[k / 3][k % 3] / static_cast<double>(mesh.cells.n_global_nodes());
    mesh.communicator().sum(middle);

    const Vector &all = space.ghosted(u);
    for (unsigned node = 0; node < mesh.cells.n_owned_nodes(); ++node)
    {
      const Coordinates &x = mesh.cells.points[node];
      const std::vector<double> values =
        modes_at(node, {x[0] - middle[0], x[1] - middle[1], x[2] - middle[2]}, all);
      for (std::size_t k = 0; k < values.size(); ++k)
        if (const unsigned position = space.numbering.position(node, k % n); position < u.size())
          modes[k / n][position] = values[k];
    }
    return modes;
  }

  std::optional<Vector> GlobalSystem::row_kinds() const
  {
    const WallRows *const walls = assembler->wall_rows();
    if (walls == nullptr)
      return std::nullopt;
    Vector kinds = make_vector();
    for (const auto &[row, node] : walls->nodes)
      kinds[row] = node.is_corner ? 2 : 1;
    return kinds;
  }
} // namespace Raspen::internal
