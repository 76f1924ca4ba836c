#include <raspen/decomposition/internal/robin_boundary.h>

#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// The means over a cell of one field's derivatives.
    struct Tangent
    {
      std::array<Coordinates, 3> diffusion{};
      double reaction = 0;
      double volume = 0;

      /// The geometric mean of the diffusion's eigenvalues.
      double diffusivity(const unsigned dim) const
      {
        std::array<Coordinates, 3> a = diffusion;
        const double mean = (a[0][0] + a[1][1] + a[2][2]) / dim;
        for (unsigned d = dim; d < 3; ++d)
          a[d][d] = mean;
        double determinant = 0;
        for (unsigned d = 0; d < 3; ++d)
          determinant += a[0][d] / mean *
                         (a[1][(d + 1) % 3] / mean * (a[2][(d + 2) % 3] / mean) -
                          a[1][(d + 2) % 3] / mean * (a[2][(d + 1) % 3] / mean));
        return mean / volume * std::pow(determinant, 1. / dim);
      }
    };
  } // namespace

  RobinBoundary::RobinBoundary(const Physics &physics, const CellTable &table,
                               const Numbering &numbering, const unsigned n_inner,
                               const std::vector<ArtificialFace> &faces,
                               const double subdomain_width)
    : dim(table.element->dim), n_fields(numbering.n_fields),
      n_ring_cells(table.n_cells() - n_inner), subdomain_width(subdomain_width),
      parameters(faces.size() * n_fields, 0.),
      ring(physics, table, index_range(n_inner, table.n_cells()), numbering),
      ring_jacobian(ring.make_pattern()), flux(numbering.size())
  {
    const ReferenceElement &element = *table.element;
    const double height_factor = element.cell_type == CellType::simplex ? dim : 1;
    for (const auto &[inside, outside] : faces)
    {
      add_mass(table, numbering, inside);
      const double area = measure_of(table, inside.cell, element.faces[inside.face].quadrature);
      face_list.push_back(
        {outside - n_inner, height_factor * measure_of(table, outside, element.cell) / area});
    }
  }

  void RobinBoundary::add_mass(const CellTable &table, const Numbering &numbering,
                               const CellFace &face)
  {
    const ReferenceElement::Face &reference = table.element->faces[face.face];
    const ShapeTable &shapes = reference.quadrature;
    std::vector<double> weights = shapes.weights;
    for (unsigned q = 0; q < weights.size(); ++q)
      weights[q] *= PointGeometry(table, face.cell, shapes, q).measure;

    const unsigned *const nodes = table.nodes_of(face.cell);
    for (const unsigned i : reference.nodes)
      for (const unsigned j : reference.nodes)
      {
        double value = 0;
        for (unsigned q = 0; q < weights.size(); ++q)
          value += weights[q] * (shapes.value(q, i) * shapes.value(q, j));
        for (unsigned field = 0; field < n_fields; ++field)
        {
          const unsigned row = numbering.position(nodes[i], field);
          const unsigned column = numbering.position(nodes[j], field);
          if (row < numbering.n_rows && column < numbering.n_rows)
            mass.push_back(
              {row, column, static_cast<unsigned>(face_list.size()) * n_fields + field, 0, value});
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
      ring.residual(u, flux);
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
    // A face's nodes are all on the cell outside, so -M fits into the pattern of E'.
    ring.jacobian(u, ring_jacobian);
    for (const MassEntry &entry : mass)
      ring_jacobian.add(entry.row, entry.column, -parameters[entry.parameter] * entry.value);
    const SparsityPattern &pattern = ring_jacobian.pattern();
    for (unsigned row = 0; row < pattern.n_rows(); ++row)
      for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
        entries.push_back({row, pattern.columns[k], ring_jacobian.values()[k]});
  }

  std::vector<RobinFace> RobinBoundary::faces(const Vector &u)
  {
    std::vector<Tangent> tangents(std::size_t(n_ring_cells) * n_fields);
    ring.visit(u, Region::Needs::derivatives, [&](const PointValues &at) {
      for (unsigned field = 0; field < n_fields; ++field)
      {
        Tangent &tangent = tangents[at.cell * n_fields + field];
        const unsigned value = field * (dim + 1);
        tangent.volume += at.weight;
        tangent.reaction += at.weight * at.derivative(value, value);
        for (unsigned i = 0; i < dim; ++i)
          for (unsigned j = 0; j < dim; ++j)
            tangent.diffusion[i][j] += at.weight * at.derivative(value + 1 + i, value + 1 + j);
      }
    });

    std::vector<RobinFace> result;
    result.reserve(parameters.size());
    for (const auto &[outside, cell_width] : face_list)
      for (unsigned field = 0; field < n_fields; ++field)
      {
        const Tangent &tangent = tangents[outside * n_fields + field];
        result.push_back({field, tangent.diffusivity(dim), tangent.reaction / tangent.volume,
                          cell_width, subdomain_width});
      }
    return result;
  }
} // namespace Raspen::internal
