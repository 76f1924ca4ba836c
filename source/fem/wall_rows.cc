#include <raspen/fem/internal/wall_rows.h>

#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    /// The nodes whose unknowns a cell reads. All fields have the same.
    std::vector<unsigned> free_nodes(const CellTable &table, const unsigned cell)
    {
      std::vector<unsigned> nodes;
      table.for_reach(cell, [&](const unsigned node) {
        if (table.constraints_at(node).empty() && std::count(nodes.begin(), nodes.end(), node) == 0)
          nodes.push_back(node);
      });
      return nodes;
    }

    /// As real_shapes(), for those nodes.
    std::vector<double> free_shapes(const CellTable &table, const unsigned cell,
                                    const std::vector<unsigned> &nodes)
    {
      const ReferenceElement &element = *table.element;
      const std::size_t per_field = element.dim + 1;
      const std::vector<double> own = real_shapes(table, cell, element.cell, 0);
      std::vector<double> result(element.cell.n_points() * nodes.size() * per_field, 0.);
      for (std::size_t i = 0; i < element.n_nodes(); ++i)
      {
        const unsigned node = table.nodes_of(cell)[i];
        const std::vector<Constraint> &constraints = table.constraints_at(node);
        for (const Constraint::Term &term : constraints.empty()
                                              ? std::vector<Constraint::Term>{{node, 0, 1}}
                                              : constraints[0].terms)
        {
          const std::size_t j = std::find(nodes.begin(), nodes.end(), term.node) - nodes.begin();
          for (std::size_t q = 0; q < element.cell.n_points(); ++q)
            for (std::size_t k = 0; k < per_field; ++k)
              result[(q * nodes.size() + j) * per_field + k] +=
                term.weight * own[(q * element.n_nodes() + i) * per_field + k];
        }
      }
      return result;
    }
  } // namespace

  std::vector<unsigned> WallRows::find_nodes(const CellTable &table,
                                             const std::vector<unsigned> &cells,
                                             const Numbering &numbering)
  {
    const auto position = [&](const unsigned cell, const unsigned i) {
      return numbering.position(table.nodes_of(cell)[i], *physics.model->wall_field);
    };

    // A node is described from all cells of the table, so that the shares of several assemblers add
    // up.
    const std::vector<unsigned> all = index_range(0, table.n_cells());
    for (const auto &[cell, face] : boundary_faces(table, all))
    {
      const Rule &on_face = element.faces[face].nodal[0];
      for (unsigned k = 0; k < on_face.n_points(); ++k)
      {
        const PointGeometry geometry(table, cell, on_face, k);
        numbering.for_shares(position(cell, element.faces[face].shapes[0][k]),
                             [&](const unsigned row, const double weight) {
                               if (row >= numbering.n_rows || numbering.is_fixed[row])
                                 return;
                               WallNode &node = nodes[row];
                               const Coordinates before = node.normal;
                               node.area += weight * on_face.weight(k) * geometry.measure;
                               for (unsigned d = 0; d < 3; ++d)
                                 node.normal[d] += geometry.normal[d];
                               const double cosine =
                                 std::inner_product(before.begin(), before.end(),
                                                    geometry.normal.begin(), 0.) /
                                 std::hypot(before[0], before[1], before[2]);
                               node.is_corner = node.is_corner || cosine < 0.7;
                             });
      }
    }

    for (auto &[row, node] : nodes)
    {
      const double length = std::hypot(node.normal[0], node.normal[1], node.normal[2]);
      for (double &component : node.normal)
        component /= length;
    }

    std::vector<bool> touches(table.n_cells(), false);
    for (const unsigned cell : all)
      for (const unsigned node : free_nodes(table, cell))
        if (const auto found = nodes.find(numbering.position(node, *physics.model->wall_field));
            found != nodes.end())
        {
          found->second.volume += measure_of(table, cell, element.cell);
          touches[cell] = true;
        }
    std::vector<unsigned> touching;
    std::copy_if(cells.begin(), cells.end(), std::back_inserter(touching),
                 [&](const unsigned cell) { return touches[cell]; });
    return touching;
  }

  WallRows::WallRows(const Physics &physics, const CellTable &table,
                     const std::vector<unsigned> &cells, const Numbering &numbering)
    : physics(physics), element(*table.element),
      region(table, find_nodes(table, cells, numbering), element.cell, numbering,
             Region::Threads::one)
  {
    for (const unsigned cell : region.cells())
    {
      shares.emplace_back();
      columns.emplace_back();
      const std::vector<unsigned> read = free_nodes(table, cell);
      for (unsigned i = 0; i < read.size(); ++i)
        for (unsigned field = 0; field < numbering.n_fields; ++field)
        {
          const unsigned position = columns.back().emplace_back(numbering.position(read[i], field));
          if (const auto found = nodes.find(position); found != nodes.end())
            shares.back().push_back({position, i, &found->second, {}});
        }
      shapes.push_back(free_shapes(table, cell, read));
    }
  }

  void WallRows::locate_entries(const SparsityPattern &pattern)
  {
    for (std::size_t cell = 0; cell < shares.size(); ++cell)
      for (Share &share : shares[cell])
      {
        share.offsets.clear();
        for (const unsigned column : columns[cell])
          share.offsets.push_back(
            std::min<std::size_t>(pattern.find(share.row, column), pattern.columns.size()));
      }
  }

  template <typename Wants, typename Take>
  void WallRows::integrate(const double *u, const bool with_derivatives, const Wants &wants,
                           const Take &take)
  {
    const std::size_t per_field = element.dim + 1;
    const std::size_t n_fields = physics.n_fields();
    const std::size_t n_slots = per_field * n_fields;
    std::array<double, 4> terms{};
    std::vector<double> by_slot(per_field * n_slots);
    std::vector<double> tested(n_slots);
    std::vector<double> derivatives;
    region.use(physics.model, physics.during_step());
    region.visit(u, Region::Needs::state, [&](const PointValues &at) {
      derivatives.resize(columns[at.cell].size());
      const std::size_t n_nodes = derivatives.size() / n_fields;
      const double *const of_point = &shapes[at.cell][at.q * per_field * n_nodes];
      for (const Share &share : shares[at.cell])
      {
        if (!wants(share.row))
          continue;
        physics.model->evaluate_wall(at.batch, at.point, *share.node, terms.data(),
                                     with_derivatives ? by_slot.data() : nullptr);
        const double *const test = of_point + share.shape * per_field;
        for (std::size_t slot = 0; with_derivatives && slot < n_slots; ++slot)
        {
          tested[slot] = 0;
          for (std::size_t k = 0; k < per_field; ++k)
            tested[slot] += at.weight * test[k] * by_slot[k * n_slots + slot];
        }
        for (std::size_t j = 0; with_derivatives && j < n_nodes; ++j)
          for (std::size_t field = 0; field < n_fields; ++field)
            derivatives[j * n_fields + field] =
              std::inner_product(of_point + j * per_field, of_point + (j + 1) * per_field,
                                 &tested[field * per_field], 0.);
        take(share, columns[at.cell],
             at.weight * std::inner_product(test, test + per_field, terms.begin(), 0.),
             derivatives);
      }
    });
  }

  void WallRows::clear(double *vector) const
  {
    for (const auto &node : nodes)
      vector[node.first] = 0;
  }

  void WallRows::jacobian(const double *u, SparseMatrix *matrix, double *residual)
  {
    double *const values = matrix != nullptr ? matrix->edit_values() : nullptr;
    if (residual != nullptr)
      clear(residual);
    if (matrix != nullptr)
      for (const auto &node : nodes)
        std::fill(values + matrix->pattern().row_start[node.first],
                  values + matrix->pattern().row_start[node.first + 1], 0.);
    integrate(
      u, matrix != nullptr, [](unsigned) { return true; },
      [&](const Share &share, const auto &, const double value,
          const std::vector<double> &derivatives) {
        if (residual != nullptr)
          residual[share.row] += value;
        for (std::size_t k = 0; values != nullptr && k < derivatives.size(); ++k)
          values[share.offsets[k]] += derivatives[k];
      });
  }

  void WallRows::term_sizes(const double *u, double *sizes)
  {
    clear(sizes);
    integrate(
      u, true, [](unsigned) { return true; },
      [&](const Share &share, const std::vector<unsigned> &positions, const double value,
          const std::vector<double> &derivatives) {
        sizes[share.row] += std::abs(value);
        for (std::size_t k = 0; k < derivatives.size(); ++k)
          sizes[share.row] += std::abs(derivatives[k] * u[positions[k]]);
      });
  }

  void WallRows::node_rows(const double *u, const double *marks, double *rows, double *blocks)
  {
    const std::size_t n = physics.n_fields();
    const auto is_marked = [&, field = *physics.model->wall_field](const unsigned row) {
      return marks[row - field] != 0;
    };
    for (const auto &node : nodes)
      if (is_marked(node.first))
      {
        rows[node.first] = 0;
        std::fill_n(blocks + node.first * n, n, 0.);
      }
    integrate(u, true, is_marked,
              [&](const Share &share, const auto &, const double value,
                  const std::vector<double> &derivatives) {
                rows[share.row] += value;
                for (std::size_t field = 0; field < n; ++field)
                  blocks[share.row * n + field] += derivatives[share.shape * n + field];
              });
  }
} // namespace Raspen::internal
