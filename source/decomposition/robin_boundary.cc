#include <raspen/decomposition/internal/robin_boundary.h>
#include <raspen/mesh/internal/geometry.h>

#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    /// By shape function, then point.
    using Traces = std::vector<TransmissionCondition::Trace>;

    Traces traces_of(const ShapeTable &shapes, const std::vector<unsigned> &on_face,
                     const std::vector<PointGeometry> &points)
    {
      Traces traces;
      traces.reserve(on_face.size() * points.size());
      for (const unsigned i : on_face)
        for (unsigned q = 0; q < points.size(); ++q)
        {
          const Coordinates &normal = points[q].normal;
          Coordinates gradient{};
          for (unsigned d = 0; d < shapes.dim; ++d)
            for (unsigned e = 0; e < shapes.dim; ++e)
              gradient[d] += points[q].inverse[e][d] * shapes.slots(q, i)[1 + e];
          const double across =
            std::inner_product(normal.begin(), normal.end(), gradient.begin(), 0.);
          for (unsigned d = 0; d < shapes.dim; ++d)
            gradient[d] -= across * normal[d];
          traces.push_back({shapes.value(q, i), gradient});
        }
      return traces;
    }
  } // namespace

  double diffusivity_of(const Tangent &tangent, const unsigned dim)
  {
    std::array<Coordinates, 3> a = tangent.diffusion;
    const double mean = (a[0][0] + a[1][1] + a[2][2]) / dim;
    for (unsigned d = dim; d < 3; ++d)
      a[d][d] = mean;
    double determinant = 0;
    for (unsigned d = 0; d < 3; ++d)
      determinant += a[0][d] / mean *
                     (a[1][(d + 1) % 3] / mean * (a[2][(d + 2) % 3] / mean) -
                      a[1][(d + 2) % 3] / mean * (a[2][(d + 1) % 3] / mean));
    return mean * std::pow(determinant, 1. / dim);
  }

  RobinBoundary::RobinBoundary(const Equations &equations, const SubdomainCells &of_ring,
                               const std::vector<ArtificialFace> &faces,
                               const double subdomain_width, const TransmissionCondition &condition)
    : dim(of_ring.table.element->dim), n_fields(of_ring.numbering.n_fields),
      subdomain_width(subdomain_width),
      parameters(faces.size() * n_fields * condition.n_terms(), 0.),
      ring(equations.evaluator(of_ring)),
      ring_jacobian(shared_pattern(of_ring.table, of_ring.cells, of_ring.numbering))
  {
    ring->locate_entries(ring_jacobian.pattern());
    for (unsigned field = 0; field < n_fields; ++field)
      terms.push_back(equations.robin_term(field));

    const CellTable &table = of_ring.table;
    const ReferenceElement &element = *table.element;
    const double height_factor = element.cell_type == CellType::simplex ? dim : 1;
    face_list.reserve(faces.size());
    for (const auto &[inside, outside] : faces)
    {
      add_mass(table, of_ring.numbering, inside, condition);
      const double area = measure_of(table, inside.cell, element.faces[inside.face].quadrature);
      face_list.push_back(
        {outside - of_ring.cells[0], table.materials[outside],
         face_centre(table, inside.cell, inside.face),
         PointGeometry(table, inside.cell, element.faces[inside.face].quadrature, 0).normal,
         height_factor * measure_of(table, outside, element.cell) / area, side_of(table, outside)});
    }
    mass.shrink_to_fit();
  }

  void RobinBoundary::add_mass(const CellTable &table, const Numbering &numbering,
                               const CellFace &face, const TransmissionCondition &condition)
  {
    const ReferenceElement &element = *table.element;
    const Rule &rule = element.faces[face.face].quadrature;
    std::vector<PointGeometry> points;
    for (unsigned q = 0; q < rule.n_points(); ++q)
      points.emplace_back(table, face.cell, rule, q);

    const unsigned n_terms = condition.n_terms();
    for (unsigned field = 0; field < n_fields; ++field)
    {
      const std::vector<unsigned> &on_face =
        element.faces[face.face].shapes[element.basis_numbers[field]];
      const Traces traces = traces_of(element.shapes(rule, field), on_face, points);
      const auto position = [&](const std::size_t i) {
        return numbering.position(table.nodes_of(face.cell)[element.basis(field).nodes[on_face[i]]],
                                  field);
      };
      for (unsigned term = 0; term < n_terms; ++term)
        for (std::size_t i = 0; i < on_face.size(); ++i)
          for (std::size_t j = 0; j < on_face.size(); ++j)
          {
            const auto parameter =
              static_cast<unsigned>((face_list.size() * n_fields + field) * n_terms + term);
            double value = 0;
            for (unsigned q = 0; q < points.size(); ++q)
              value += rule.weight(q) * points[q].measure *
                       condition.integrand(term, traces[j * points.size() + q],
                                           traces[i * points.size() + q]);
            numbering.for_shares(position(i), [&](const unsigned row, const double of_row) {
              numbering.for_shares(position(j), [&](const unsigned column, const double of_column) {
                if (row < numbering.n_rows && column < numbering.n_rows)
                  mass.push_back({row, column, parameter, 0, of_row * of_column * value});
              });
            });
          }
    }
  }

  void RobinBoundary::locate_entries(const SparsityPattern &pattern)
  {
    for (MassEntry &entry : mass)
      entry.offset = pattern.find(entry.row, entry.column);
  }

  void RobinBoundary::add_residual(const Vector &u, const Vector &w, Vector &residual)
  {
    if (!has_flux)
    {
      thread_local Vector all;
      all.resize_like(u);
      ring->residual(u, all);
      fluxes.clear();
      for (unsigned row = 0; row < residual.size(); ++row)
        if (all[row] != 0)
          fluxes.push_back({row, all[row]});
    }
    has_flux = true;
    for (const auto &[row, value] : fluxes)
      residual[row] += value;
    for (const MassEntry &entry : mass)
      residual[entry.row] +=
        parameters[entry.parameter] * entry.value * (w[entry.column] - u[entry.column]);
  }

  void RobinBoundary::add_jacobian(SparseMatrix &matrix) const
  {
    double *const values = matrix.edit_values();
    for (const MassEntry &entry : mass)
      values[entry.offset] += parameters[entry.parameter] * entry.value;
  }

  void RobinBoundary::add_coupling(const Vector &u, std::vector<MatrixEntry> &entries)
  {
    // The cell outside reaches all that a face reads, so -M fits into the pattern of E'.
    ring->jacobian(u, ring_jacobian, nullptr);
    for (const MassEntry &entry : mass)
      ring_jacobian.add(entry.row, entry.column, -parameters[entry.parameter] * entry.value);
    const SparsityPattern &pattern = ring_jacobian.pattern();
    entries.reserve(pattern.columns.size());
    for (unsigned row = 0; row < pattern.n_rows(); ++row)
      for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
        entries.push_back({row, pattern.columns[k], ring_jacobian.values()[k]});
  }

  std::vector<RobinFace> RobinBoundary::faces(const Vector &u)
  {
    const std::vector<Tangent> tangents = ring->tangents(u);

    std::vector<RobinFace> result;
    result.reserve(face_list.size() * n_fields);
    for (const Face &given : face_list)
      for (unsigned field = 0; field < n_fields; ++field)
      {
        const Tangent &tangent = tangents[given.outside * n_fields + field];
        RobinFace &face = result.emplace_back();
        face.centre = given.centre;
        face.normal = given.normal;
        face.cell_width = given.cell_width;
        face.material = given.material;
        face.cell_size = given.cell_size;
        face.subdomain_width = subdomain_width;
        face.field = field;
        face.term = terms[field];
        face.diffusivity = diffusivity_of(tangent, dim);
        face.reaction = tangent.reaction;
        face.speed = distance(tangent.velocity, {});
        face.outflow =
          std::inner_product(face.normal.begin(), face.normal.end(), tangent.velocity.begin(), 0.);
      }
    return result;
  }
} // namespace Raspen::internal
