#include <raspen/decomposition/internal/robin_boundary.h>
#include <raspen/mesh/internal/geometry.h>

#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    /// The geometric mean of the diffusion's eigenvalues.
    double diffusivity(const Tangent &tangent, const unsigned dim)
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
  } // namespace

  RobinBoundary::RobinBoundary(const Equations &equations, const SubdomainCells &of_ring,
                               const std::vector<ArtificialFace> &faces,
                               const double subdomain_width)
    : dim(of_ring.table.element->dim), n_fields(of_ring.numbering.n_fields),
      subdomain_width(subdomain_width), parameters(faces.size() * n_fields, 0.),
      ring(equations.evaluator(of_ring)),
      ring_jacobian(make_pattern(of_ring.table, of_ring.cells, of_ring.numbering)),
      flux(of_ring.numbering.size())
  {
    ring->locate_entries(ring_jacobian.pattern());
    for (unsigned field = 0; field < n_fields; ++field)
      terms.push_back(equations.robin_term(field));

    const CellTable &table = of_ring.table;
    const ReferenceElement &element = *table.element;
    const double height_factor = element.cell_type == CellType::simplex ? dim : 1;
    for (const auto &[inside, outside] : faces)
    {
      add_mass(table, of_ring.numbering, inside);
      const double area = measure_of(table, inside.cell, element.faces[inside.face].quadrature);
      face_list.push_back(
        {outside - of_ring.cells[0],
         height_factor * measure_of(table, outside, element.cell) / area,
         PointGeometry(table, inside.cell, element.faces[inside.face].quadrature, 0).normal});
    }
  }

  void RobinBoundary::add_mass(const CellTable &table, const Numbering &numbering,
                               const CellFace &face)
  {
    const ReferenceElement &element = *table.element;
    const Rule &rule = element.faces[face.face].quadrature;
    std::vector<double> weights(rule.n_points());
    for (unsigned q = 0; q < weights.size(); ++q)
      weights[q] = rule.weight(q) * PointGeometry(table, face.cell, rule, q).measure;

    for (unsigned field = 0; field < n_fields; ++field)
    {
      const ShapeTable &shapes = element.shapes(rule, field);
      const std::vector<unsigned> &on_face =
        element.faces[face.face].shapes[element.basis_numbers[field]];
      const auto position = [&](const unsigned i) {
        return numbering.position(table.nodes_of(face.cell)[element.basis(field).nodes[i]], field);
      };
      const auto parameter = static_cast<unsigned>(face_list.size() * n_fields + field);
      for (const unsigned i : on_face)
        for (const unsigned j : on_face)
        {
          double value = 0;
          for (unsigned q = 0; q < weights.size(); ++q)
            value += weights[q] * (shapes.value(q, i) * shapes.value(q, j));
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
      ring->residual(u, flux);
    has_flux = true;
    for (std::size_t i = 0; i < residual.size(); ++i)
      residual[i] += flux[i];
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
    for (unsigned row = 0; row < pattern.n_rows(); ++row)
      for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
        entries.push_back({row, pattern.columns[k], ring_jacobian.values()[k]});
  }

  std::vector<RobinFace> RobinBoundary::faces(const Vector &u)
  {
    const std::vector<Tangent> tangents = ring->tangents(u);

    std::vector<RobinFace> result;
    result.reserve(parameters.size());
    for (const auto &[outside, cell_width, normal] : face_list)
      for (unsigned field = 0; field < n_fields; ++field)
      {
        const Tangent &tangent = tangents[outside * n_fields + field];
        result.push_back(
          {field, diffusivity(tangent, dim), tangent.reaction, cell_width, subdomain_width,
           terms[field], distance(tangent.velocity, {}),
           std::inner_product(normal.begin(), normal.end(), tangent.velocity.begin(), 0.)});
      }
    return result;
  }
} // namespace Raspen::internal
