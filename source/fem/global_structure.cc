// What a GlobalSystem offers to Gauss-Seidel, Koko's method, coarse spaces and pseudo-time steps.
#include <raspen/fem/internal/global_system.h>

#include <cmath>

namespace Raspen::internal
{
  NodeRows *GlobalSystem::node_rows()
  {
    if (!colours.empty())
      return this;
    const CellPool &table = mesh.cells;
    const unsigned n_nodes = mesh.element().n_nodes();
    const NodeCells around(table, index_range(0, table.n_cells()), n_nodes);
    colour_greedily(
      table.n_owned_nodes(),
      [&](const unsigned node, std::vector<unsigned> &list) {
        for (const unsigned cell : around[node])
          list.insert(list.end(), table.nodes_of(cell), table.nodes_of(cell) + n_nodes);
      },
      mesh.communicator());
    marks = Vector(numbering.size());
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
    assembler->node_rows(ghosted(u), marks, rows, blocks);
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

  const SparseMatrix &GlobalSystem::linearize_domain(const Vector &u)
  {
    prepare_linearization();
    assembler->part_of_jacobian(Assembler::Part::domain, ghosted(u), *matrix);
    for (const FixedValue &fixed : fixed_values)
      matrix->add(fixed.unknown, fixed.unknown, 1);
    return *matrix;
  }

  const SparseMatrix &GlobalSystem::linearize_boundary(const Vector &u)
  {
    prepare_linearization();
    assembler->part_of_jacobian(Assembler::Part::boundary, ghosted(u), *matrix);
    const SparsityPattern &whole = matrix->pattern();
    const auto pattern = std::make_shared<SparsityPattern>();
    std::vector<double> values;
    for (unsigned row = 0; row < whole.n_rows(); ++row)
    {
      for (unsigned k = whole.row_start[row]; k < whole.row_start[row + 1]; ++k)
        if (matrix->values()[k] != 0)
        {
          pattern->columns.push_back(whole.columns[k]);
          values.push_back(matrix->values()[k]);
        }
      pattern->row_start.push_back(values.size());
    }
    std::copy(values.begin(), values.end(), boundary_matrix.emplace(pattern, halo).edit_values());
    return *boundary_matrix;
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
    for (std::size_t node = 0; node < mesh.cells.n_owned_nodes(); ++node)
    {
      const Coordinates &x = mesh.cells.points[node];
      const std::vector<double> values =
        physics.model->modes({x[0] - middle[0], x[1] - middle[1], x[2] - middle[2]}, &u[node * n]);
      for (std::size_t k = 0; k < values.size(); ++k)
        modes[k / n][node * n + k % n] = values[k];
    }
    return modes;
  }

  Vector GlobalSystem::stored(const Vector &u)
  {
    Vector result = storage(u);
    clear_fixed_rows(result);
    return result;
  }

  double GlobalSystem::fastest_rate(const Vector &u)
  {
    // Along a rough direction, which is the same on any number of ranks.
    Vector rough =
      interpolate(std::vector(n_fields(), parse_formula("rand() - 0.5", {}, Knows::position)));
    clear_fixed_rows(rough);
    Vector product = rough;
    linearize(u).apply(rough, product);

    const double step = 1e-6 * (u.max_norm() > 0 ? u.max_norm() : 1);
    rough.assign(1, u, step, rough);
    Vector change = stored(rough);
    change.add(-1, stored(u));
    const double rate = step * product.norm() / change.norm();
    return std::isfinite(rate) && rate > 0 ? rate : 1;
  }

  void GlobalSystem::keep_prescribed(Vector &v) const
  {
    for (std::size_t i = 0; i < v.size(); ++i)
      v[i] = numbering.is_fixed[i] ? v[i] : 0;
  }

  Vector GlobalSystem::unloaded(const Vector &u, const Rest rest) const
  {
    Vector guess = interpolate(physics.model->initial_value);
    bool differs = false;
    for (std::size_t i = 0; i < u.size(); ++i)
      differs = differs || (guess[i] != u[i] && !numbering.is_fixed[i]);
    if (u.communicator().any(differs))
      return u;
    if (rest == Rest::guess)
      return guess;

    const std::size_t n = n_fields();
    std::vector<double> sums(n, 0.);
    std::vector<double> counts(n, 0.);
    for (const FixedValue &fixed : fixed_values)
    {
      sums[fixed.unknown % n] += u[fixed.unknown];
      counts[fixed.unknown % n] += 1;
    }
    u.communicator().sum(sums);
    u.communicator().sum(counts);
    for (std::size_t i = 0; i < guess.size(); ++i)
      if (counts[i % n] > 0)
        guess[i] = sums[i % n] / counts[i % n];
    return guess;
  }

  Vector GlobalSystem::row_kinds() const
  {
    Vector kinds = make_vector();
    if (const WallRows *const walls = assembler->wall_rows())
      for (const auto &[row, node] : walls->nodes)
        kinds[row] = node.is_corner ? 2 : 1;
    return kinds;
  }
} // namespace Raspen::internal
