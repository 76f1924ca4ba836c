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
    const ReferenceElement &element = *table.element;
    const std::vector<unsigned> &shapes =
      element.faces[face.face].shapes[element.basis_numbers[field]];
    return std::all_of(shapes.begin(), shapes.end(), [&](const unsigned i) {
      return numbering.is_held(
        numbering.position(table.nodes_of(face.cell)[element.basis(field).nodes[i]], field));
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
                               physics.boundary_rule == BoundaryRule::nodal
                                 ? reference.nodal[table.element->basis_numbers[field]]
                                 : reference.quadrature,
                               numbering)});
    }
    return groups;
  }

  Assembler::Assembler(const Physics &physics, const CellTable &table,
                       const std::vector<unsigned> &cells, const Numbering &numbering)
    : physics(physics), element(*table.element), dim(table.element->dim),
      interior(table, cells, table.element->cell, numbering),
      neumann_faces(neumann_groups(physics, table, boundary_faces(table, cells), numbering))
  {
    if (physics.model->wants_supg)
      stabilization.emplace(table, cells, table.element->cell, numbering);
    interior.leaves_storage_out = physics.lumps_storage;
    for (std::size_t basis = 0; physics.lumps_storage && basis < element.bases.size(); ++basis)
      lumpings.push_back({Region(table, cells, element.nodal[basis], numbering), nullptr});
    for_each_region([](const Region &) {});
    if (physics.model->wall_field)
      walls = std::make_unique<WallRows>(physics, table, cells, numbering);
  }

  template <typename Work>
  void Assembler::for_each_region(const Work &work)
  {
    interior.use(physics.model, physics.during_step());
    interior.storage_weight =
      physics.storage_weight + physics.pseudo_time_weight + own_pseudo_time_weight;
    interior.omits_source_derivative = physics.omits_source_derivative;

    // Such as that of sqrt(u) at 0. Bounds put the solution right there, and in time it passes
    // through. At a steady problem's start it is a slip, of which the user should hear.
    interior.omits_cusps = physics.is_transient || !physics.bounds.empty();
    work(interior);
    for (unsigned basis = 0; basis < lumpings.size(); ++basis)
    {
      auto &[region, form] = lumpings[basis];
      if (!form || form->whole != physics.model)
        form = std::make_shared<LumpedStorage>(physics.model, element, basis);
      region.use(form, physics.during_step());
      region.storage_weight = interior.storage_weight;
      work(region);
    }
    if (stabilization)
    {
      stabilization->use(physics.model->stabilization, physics.during_step());
      work(*stabilization);
    }
    for (auto &[section, field, region] : neumann_faces)
    {
      region.use(physics.boundaries[section].neumann_forms[field], physics.during_step());
      region.load = physics.boundaries[section].has_follower_load ? physics.load : 1;
      work(region);
    }
  }

  std::unique_ptr<CellEvaluator> Physics::evaluator(const SubdomainCells cells) const
  {
    return std::make_unique<Assembler>(*this, cells.table, cells.cells, cells.numbering);
  }

  void Assembler::locate_entries(const SparsityPattern &pattern)
  {
    for_each_region([&](Region &region) { region.locate_entries(pattern); });
    if (walls)
      walls->locate_entries(pattern);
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
      if (region.points().normal.has_value() == (part == Part::boundary))
        region.add_jacobian(u.data(), matrix.edit_values(), nullptr);
    });
    if (walls && part == Part::domain)
      walls->jacobian(u.data(), &matrix, nullptr);
  }

  bool Assembler::is_pointwise() const
  {
    return !stabilization && !physics.model->wall_field && !physics.model->has_mean_dilatation &&
           !physics.model->is_upwinded;
  }

  void Assembler::keep_tangents(const Vector &u, Vector &diagonal)
  {
    diagonal.fill(0);
    for_each_region([&](Region &region) { region.keep_tangents(u.data(), diagonal.data()); });
  }

  void Assembler::product(const Vector &v, Vector &result)
  {
    result.fill(0);
    for_each_region([&](const Region &region) { region.add_product(v.data(), result.data()); });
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

  std::vector<Tangent> Assembler::tangents(const Vector &u)
  {
    for_each_region([](const Region &) {});
    const std::size_t n_fields = physics.n_fields();
    std::vector<Tangent> means(interior.cells().size() * n_fields);
    std::vector<double> volumes(interior.cells().size(), 0.);
    std::vector<double> bulk;
    interior.visit(u.data(), Region::Needs::derivatives, [&](const PointValues &at) {
      if (at.point == 0)
      {
        bulk.assign(2 * at.batch.size, 0.);
        physics.model->bulk_data(at.batch, bulk.data(), &bulk[at.batch.size]);
      }
      const double share = at.weight / (volumes[at.cell] += at.weight);
      const auto blend = [share](double &mean, const double value) {
        mean += share * (value - mean);
      };
      for (unsigned field = 0; field < n_fields; ++field)
      {
        Tangent &tangent = means[at.cell * n_fields + field];
        const unsigned value = field * (dim + 1);
        blend(tangent.reaction, at.derivative(value, value));
        for (unsigned i = 0; i < dim; ++i)
        {
          blend(tangent.velocity[i], at.derivative(value, value + 1 + i));
          for (unsigned j = 0; j < dim; ++j)
            blend(tangent.diffusion[i][j], at.derivative(value + 1 + i, value + 1 + j) +
                                             (i == field && j == field ? bulk[at.point] : 0));
        }
      }
    });
    return means;
  }

  void Assembler::visit_all(const Vector &u, const PointVisitor &visitor)
  {
    for_each_region([](const Region &) {});
    const auto visit_region = [&](const Region &region, const std::optional<unsigned> section) {
      region.visit(u.data(), Region::Needs::derivatives, [&](const PointValues &at) {
        visitor(at, {region.cells()[at.cell], region.points(), section});
      });
    };
    visit_region(interior, std::nullopt);
    for (const NeumannFaces &faces : neumann_faces)
      visit_region(faces.region, faces.section);
  }
} // namespace Raspen::internal
