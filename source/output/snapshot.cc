#include <raspen/output/internal/snapshot.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    /// Cuts across the longest side at the median, as a sample shows them, and keeps the order.
    void bisect(const CellTable &table, std::vector<unsigned> cells,
                std::vector<std::vector<unsigned>> &groups)
    {
      constexpr std::size_t most_nodes_of_cells = 1U << 19U;
      constexpr std::size_t sample_step = 61;
      if (cells.size() * table.element->n_nodes() <= most_nodes_of_cells)
        return groups.push_back(std::move(cells));

      const auto along = [&](const unsigned cell, const unsigned d) {
        return table.points[table.nodes_of(cell)[0]][d];
      };
      unsigned direction = 0;
      double longest = -1;
      double cut = 0;
      for (unsigned d = 0; d < table.element->dim; ++d)
      {
        std::vector<double> sample;
        for (std::size_t k = 0; k < cells.size(); k += sample_step)
          sample.push_back(along(cells[k], d));
        std::sort(sample.begin(), sample.end());
        if (const double length = sample.back() - sample.front(); length > longest)
        {
          direction = d;
          longest = length;
          cut = sample[sample.size() / 2];
        }
      }
      auto middle = std::stable_partition(cells.begin(), cells.end(), [&](const unsigned cell) {
        return along(cell, direction) < cut;
      });
      if (middle == cells.begin())
        middle += static_cast<std::ptrdiff_t>(cells.size() / 2);
      bisect(table, {cells.begin(), middle}, groups);
      bisect(table, {middle, cells.end()}, groups);
    }
  } // namespace

  Snapshot::Snapshot(std::shared_ptr<const Mesh> mesh, const GlobalSystem &system,
                     const std::vector<const Vector *> &vectors)
    : mesh(std::move(mesh)), state(system.physics.state.own_values())
  {
    const Numbering &numbering = system.space.numbering;
    for (const Vector *vector : vectors)
    {
      const Vector &all = system.space.ghosted(*vector);
      std::vector<double> &at_nodes = values.emplace_back(numbering.positions.size());
      std::transform(numbering.positions.begin(), numbering.positions.end(), at_nodes.begin(),
                     [&](const unsigned position) {
                       return position == Numbering::absent ? 0
                                                            : numbering.value(position, all.data());
                     });
    }
  }

  std::vector<std::vector<unsigned>> Snapshot::groups() const
  {
    std::vector<std::vector<unsigned>> all;
    bisect(mesh->cells, index_range(0, mesh->cells.n_owned_cells()), all);
    return all;
  }

  SolutionPiece Snapshot::piece(const std::vector<unsigned> &group) const
  {
    const CellPool &cells = mesh->cells;
    const ReferenceElement &element = *cells.element;
    SolutionPiece piece{element, {}, {}, {}, {}};
    if (group.empty())
    {
      piece.values.resize(values.size());
      return piece;
    }

    unsigned lowest = -1;
    unsigned highest = 0;
    piece.cell_nodes.reserve(group.size() * element.n_nodes());
    const std::size_t per_cell = state.size() / cells.n_owned_cells();
    for (const unsigned cell : group)
    {
      for (unsigned i = 0; i < element.n_nodes(); ++i)
      {
        const unsigned node = piece.cell_nodes.emplace_back(cells.nodes_of(cell)[i]);
        lowest = std::min(lowest, node);
        highest = std::max(highest, node);
      }
      for (unsigned k = 0; element.is_curved() && k < element.mapping_points.size(); ++k)
        std::copy_n(cells.mapping_point(cell, k).begin(), element.dim,
                    std::back_inserter(piece.curved_coordinates));
      std::copy_n(state.data() + cell * per_cell, per_cell, std::back_inserter(piece.state));
    }

    constexpr unsigned unnumbered = -1;
    std::vector<unsigned> numbers(highest - lowest + 1, unnumbered);
    std::vector<unsigned> nodes;
    for (unsigned &node : piece.cell_nodes)
    {
      unsigned &number = numbers[node - lowest];
      if (number == unnumbered)
      {
        number = nodes.size();
        nodes.push_back(node);
      }
      node = number;
    }
    const auto at_nodes = [&](const std::size_t n, const auto &first_of) {
      std::vector<double> list(nodes.size() * n);
      for (std::size_t k = 0; k < nodes.size(); ++k)
        for (std::size_t i = 0; i < n; ++i)
          list[k * n + i] = first_of(nodes[k])[i];
      return list;
    };
    piece.coordinates =
      at_nodes(element.dim, [&](const unsigned node) { return cells.points[node].data(); });
    const std::size_t n_fields = element.n_fields();
    for (const std::vector<double> &all : values)
      piece.values.push_back(
        at_nodes(n_fields, [&](const unsigned node) { return &all[node * n_fields]; }));
    return piece;
  }
} // namespace Raspen::internal
