#include <raspen/base/internal/sharing.h>
#include <raspen/fem/internal/assembler.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

namespace Raspen::internal
{
  bool is_held(const CellTable &table, const Numbering &numbering, const CellFace &face,
               const unsigned field)
  {
    const std::vector<unsigned> &nodes = table.element->faces[face.face].nodes;
    return std::all_of(nodes.begin(), nodes.end(), [&](const unsigned i) {
      return numbering.is_fixed[numbering.position(table.nodes_of(face.cell)[i], field)];
    });
  }

  std::vector<NeumannFaces> neumann_groups(const Physics &physics, const CellTable &table,
                                           const std::vector<CellFace> &faces,
                                           const Numbering &numbering)
  {
    // By section, field and face number.
    std::map<std::array<unsigned, 3>, std::vector<unsigned>> members;
    for (const CellFace &at : faces)
      for (unsigned field = 0; field < numbering.n_fields; ++field)
        if (const auto section = physics.neumann_section(table, at.cell, at.face, field))
          if (!is_held(table, numbering, at, field))
            members[{*section, field, at.face}].push_back(at.cell);

    std::vector<NeumannFaces> groups;
    for (const auto &[key, cells] : members)
    {
      const auto [section, field, face] = key;
      const ReferenceElement::Face &reference = table.element->faces[face];
      groups.push_back({section, field,
                        Region(table, cells,
                               physics.boundary_rule == BoundaryRule::nodal ? reference.nodal
                                                                            : reference.quadrature,
                               numbering)});
    }
    return groups;
  }

  Assembler::Assembler(const Physics &physics, const CellTable &table,
                       const std::vector<unsigned> &cells, const Numbering &numbering)
    : physics(physics), table(table), numbering(numbering),
      interior(table, cells, table.element->cell, numbering),
      neumann_faces(neumann_groups(physics, table, boundary_faces(table, cells), numbering))
  {
    for_each_region([](const Region &) {});
    if (physics.model->wall_field)
      walls = std::make_unique<WallRows>(physics, table, cells, numbering);
  }

  template <typename Work>
  void Assembler::for_each_region(const Work &work)
  {
    interior.use(physics.model, physics.time);
    interior.storage_weight = physics.storage_weight + physics.pseudo_time_weight;
    interior.omits_source_derivative = physics.omits_source_derivative;
    work(interior);
    for (auto &[section, field, region] : neumann_faces)
    {
      region.use(physics.boundaries[section].neumann_forms[field], physics.time);
      work(region);
    }
  }

  std::shared_ptr<const SparsityPattern> Assembler::make_pattern()
  {
    const unsigned n_nodes = table.element->n_nodes();
    const NodeCells around(table, interior.cells(), n_nodes);
    constexpr unsigned none = -1;
    std::vector<unsigned> node_of_row(numbering.n_rows, none);
    for (std::size_t k = 0; k < numbering.positions.size(); ++k)
      if (numbering.positions[k] < numbering.n_rows)
        node_of_row[numbering.positions[k]] = k / numbering.n_fields;

    auto pattern = std::make_shared<SparsityPattern>();
    std::vector<unsigned> &columns = pattern->columns;
    // Enough for the nodes of a box of degree 1, so that the list need not move as it grows.
    const auto neighbours = static_cast<std::size_t>(std::pow(3, table.element->dim));
    columns.reserve(std::size_t(numbering.n_rows) * numbering.n_fields * neighbours);
    pattern->row_start.reserve(numbering.n_rows + 1);
    std::vector<unsigned> last_seen_in(table.n_nodes(), none);
    for (unsigned row = 0; row < numbering.n_rows; ++row)
    {
      if (numbering.is_fixed[row])
        columns.push_back(row);
      else if (row > 0 && node_of_row[row - 1] == node_of_row[row] && !numbering.is_fixed[row - 1])
      {
        // The fields of a node have the same columns.
        const unsigned first = pattern->row_start[row - 1];
        const unsigned length = columns.size() - first;
        columns.resize(columns.size() + length);
        std::copy_n(&columns[first], length, &columns[first + length]);
        pattern->row_start.push_back(columns.size());
        continue;
      }
      else
        for (const unsigned cell : around[node_of_row[row]])
          for (unsigned i = 0; i < n_nodes; ++i)
          {
            const unsigned node = table.nodes_of(cell)[i];
            if (std::exchange(last_seen_in[node], row) == row)
              continue;
            for (unsigned field = 0; field < numbering.n_fields; ++field)
              if (const unsigned column = numbering.position(node, field);
                  !numbering.is_fixed[column])
                columns.push_back(column);
          }
      if (columns.size() >= std::size_t(1) << 31U)
        throw Error("the Jacobian has more than 2^31 entries on one rank; use more ranks");
      std::sort(columns.begin() + pattern->row_start.back(), columns.end());
      pattern->row_start.push_back(columns.size());
    }
    if (columns.size() < columns.capacity() / 10 * 8)
      columns.shrink_to_fit();
    for_each_region([&](Region &region) { region.locate_entries(*pattern, numbering); });
    if (walls)
      walls->locate_entries(*pattern);
    static SharedObjects<SparsityPattern> patterns;
    const std::size_t hash = hash_of(columns);
    return patterns.share(std::move(*pattern), hash);
  }

  void Assembler::residual(const Vector &u, Vector &result)
  {
    result.fill(0);
    for_each_region([&](const Region &region) { region.add_residual(u.data(), result.data()); });
    if (walls)
      walls->jacobian(u.data(), nullptr, result.data());
  }

  void Assembler::storage(const Vector &u, Vector &result)
  {
    result.fill(0);
    for_each_region([&](const Region &region) { region.add_storage(u.data(), result.data()); });
    if (walls)
      walls->clear(result.data());
  }

  void Assembler::term_sizes(const Vector &u, Vector &result)
  {
    result.fill(0);
    for_each_region([&](const Region &region) { region.add_term_sizes(u.data(), result.data()); });
    if (walls)
      walls->term_sizes(u.data(), result.data());
  }

  void Assembler::jacobian(const Vector &u, SparseMatrix &matrix, Vector *residual)
  {
    matrix.set_zero();
    if (residual != nullptr)
      residual->fill(0);
    for_each_region([&](const Region &region) {
      region.add_jacobian(u.data(), matrix.edit_values(),
                          residual != nullptr ? residual->data() : nullptr);
    });
    if (walls)
      walls->jacobian(u.data(), &matrix, residual != nullptr ? residual->data() : nullptr);
  }

  void Assembler::part_of_jacobian(const Part part, const Vector &u, SparseMatrix &matrix)
  {
    matrix.set_zero();
    for_each_region([&](const Region &region) {
      if ((&region == &interior) == (part == Part::domain))
        region.add_jacobian(u.data(), matrix.edit_values(), nullptr);
    });
    if (walls && part == Part::domain)
      walls->jacobian(u.data(), &matrix, nullptr);
  }

  void Assembler::node_rows(const Vector &u, const Vector &marks, Vector &rows, Vector &blocks)
  {
    for_each_region([&](const Region &region) {
      region.add_node_rows(u.data(), marks.data(), rows.data(), blocks.data());
    });
    if (walls)
      walls->node_rows(u.data(), marks.data(), rows.data(), blocks.data());
  }

  bool Assembler::has_negative_diffusivity(const Vector &u)
  {
    for_each_region([](const Region &) {});
    return interior.has_negative_diffusivity(u.data());
  }

  void Assembler::visit(const Vector &u, const Region::Needs needs,
                        const std::function<void(const PointValues &)> &visitor)
  {
    for_each_region([](const Region &) {});
    interior.visit(u.data(), needs, visitor);
  }

  void Assembler::visit_all(const Vector &u, const PointVisitor &visitor)
  {
    for_each_region([](const Region &) {});
    const auto visit_region = [&](const Region &region, const std::optional<unsigned> section) {
      region.visit(u.data(), Region::Needs::derivatives, [&](const PointValues &at) {
        visitor(at, {region.cells()[at.cell], region.shape_table(), section});
      });
    };
    visit_region(interior, std::nullopt);
    for (const NeumannFaces &faces : neumann_faces)
      visit_region(faces.region, faces.section);
  }
} // namespace Raspen::internal
