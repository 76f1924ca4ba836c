#include <raspen/base/internal/dealii_versions.h>
#include <raspen/mesh/internal/points.h>
#include <raspen/mesh/internal/reference_element.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/hp/fe_collection.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    using Vector3 = dealii::Tensor<1, 3>;

    struct Rule
    {
      std::vector<Coordinates> points;
      std::vector<double> weights;
    };

    /// Exact for polynomials of this degree.
    template <int dim>
    Rule rule(const CellType type, [[maybe_unused]] const unsigned degree)
    {
      if constexpr (dim == 0)
        return {{Coordinates{}}, {1.}};
      else
      {
        const dealii::Quadrature<dim> quadrature =
          type == CellType::simplex && dim > 1
            ? dealii::Quadrature<dim>(
                dealii::QWitherdenVincentSimplex<dim>((degree + 1) / 2, false))
            : dealii::QGauss<dim>(degree / 2 + 1);
        Rule result{{}, quadrature.get_weights()};
        for (const dealii::Point<dim> &point : quadrature.get_points())
          result.points.push_back(coordinates<dim>(point));
        return result;
      }
    }

    template <int dim>
    ShapeTable tabulate_in(const ReferenceElement &element, const Rule &where)
    {
      const auto &fe =
        std::any_cast<const dealii::hp::FECollection<dim> &>(element.finite_element)[0];
      const dealii::ReferenceCell kind = fe.reference_cell();
      ShapeTable table{dim, fe.n_dofs_per_cell(), kind.n_vertices(), where.weights, {}, {}, {}};
      const auto append = [](std::vector<double> &to, const double value,
                             const dealii::Tensor<1, dim> &gradient) {
        to.push_back(value);
        for (unsigned d = 0; d < dim; ++d)
          to.push_back(gradient[d]);
      };
      for (const Coordinates &x : where.points)
      {
        const dealii::Point<dim> point = as_point<dim>(x);
        for (unsigned i = 0; i < table.n_shapes; ++i)
          append(table.shapes, fe.shape_value(i, point), fe.shape_grad(i, point));
        for (unsigned v = 0; v < table.n_vertices; ++v)
          if (kind.is_hyper_cube())
            append(table.vertex_shapes,
                   dealii::GeometryInfo<dim>::d_linear_shape_function(point, v),
                   dealii::GeometryInfo<dim>::d_linear_shape_function_gradient(point, v));
          else
          {
            dealii::Tensor<1, dim> gradient;
            for (unsigned d = 0; d < dim; ++d)
              gradient[d] = v == 0 ? -1 : v == d + 1 ? 1 : 0;
            append(table.vertex_shapes, (v == 0 ? 1 : 0) + gradient * point, gradient);
          }
      }
      return table;
    }

    template <int dim>
    ReferenceElement::Face make_face(const ReferenceElement &element,
                                     const dealii::ReferenceCell &kind, const unsigned number)
    {
      const auto node = [&](const unsigned i) -> Vector3 { return as_point<3>(element.nodes[i]); };
      ReferenceElement::Face face;
      face.n_vertices = kind.face_reference_cell(number).n_vertices();
      for (unsigned v = 0; v < face.n_vertices; ++v)
        face.nodes.push_back(
          dim == 1 ? number : kind.face_to_cell_vertices(number, v, standard_orientation));

      // Two edges span the face; directions that the mesh lacks stand in for missing ones.
      const Vector3 origin = node(face.nodes[0]);
      const Vector3 first = dim > 1 ? node(face.nodes[1]) - origin : Vector3({0., 1., 0.});
      const Vector3 second = dim > 2 ? node(face.nodes[2]) - origin : Vector3({0., 0., 1.});
      Vector3 normal = dealii::cross_product_3d(first, second);
      const double area = normal.norm();
      const Vector3 inside({0.25, dim > 1 ? 0.25 : 0., dim > 2 ? 0.25 : 0.});
      normal /= normal * (origin - inside) > 0 ? area : -area;

      for (unsigned i = kind.n_vertices(); i < element.n_nodes(); ++i)
        if (std::abs(normal * (node(i) - origin)) < 1e-12)
          face.nodes.push_back(i);

      Rule on_face = rule<dim - 1>(element.cell_type, element.quadrature_degree);
      for (Coordinates &point : on_face.points)
        point = coordinates<3>(origin + point[0] * first + point[1] * second);
      for (double &weight : on_face.weights)
        weight *= area;
      face.quadrature = tabulate_in<dim>(element, on_face);
      face.quadrature.normal = coordinates<3>(normal);

      Rule at_nodes;
      for (const unsigned i : face.nodes)
      {
        at_nodes.points.push_back(element.nodes[i]);
        double &weight = at_nodes.weights.emplace_back(0);
        for (unsigned q = 0; q < on_face.weights.size(); ++q)
          weight += on_face.weights[q] * face.quadrature.value(q, i);
      }
      face.nodal = tabulate_in<dim>(element, at_nodes);
      face.nodal.normal = face.quadrature.normal;

      for (ShapeTable *const table : {&face.quadrature, &face.nodal})
      {
        table->base_shape = face.nodes[0];
        for (std::size_t k = 0; k < std::size_t(table->n_points()) * table->n_shapes; ++k)
          if (std::count(face.nodes.begin(), face.nodes.end(), k % table->n_shapes) == 0)
            table->shapes[k * (dim + 1)] = 0;
      }
      return face;
    }

    template <int dim>
    void fill(ReferenceElement &element)
    {
      dealii::hp::FECollection<dim> collection;
      if (element.cell_type == CellType::simplex && dim > 1)
        collection.push_back(dealii::FE_SimplexP<dim>(element.degree));
      else
        collection.push_back(dealii::FE_Q<dim>(element.degree));
      element.finite_element = collection;

      for (const dealii::Point<dim> &point : collection[0].get_unit_support_points())
        element.nodes.push_back(coordinates<dim>(point));
      element.cell =
        tabulate_in<dim>(element, rule<dim>(element.cell_type, element.quadrature_degree));
      element.accurate =
        tabulate_in<dim>(element, rule<dim>(element.cell_type, 2 * element.degree + 2));
      element.at_nodes = element.tabulate(element.nodes);

      const dealii::ReferenceCell kind = collection[0].reference_cell();
      for (const unsigned face : kind.face_indices())
        element.faces.push_back(make_face<dim>(element, kind, face));
    }
  } // namespace

  ReferenceElement::ReferenceElement(const unsigned dim, const CellType cell_type,
                                     const unsigned degree, const unsigned quadrature_degree)
    : dim(dim), cell_type(cell_type), degree(degree), quadrature_degree(quadrature_degree)
  {
    std::array{fill<1>, fill<2>, fill<3>}[dim - 1](*this);
  }

  ShapeTable ReferenceElement::tabulate(const std::vector<Coordinates> &points) const
  {
    return std::array{tabulate_in<1>, tabulate_in<2>, tabulate_in<3>}[dim - 1](
      *this, {points, std::vector<double>(points.size(), 1.)});
  }

  double ReferenceElement::distance_outside(const Coordinates &point) const
  {
    const auto [lowest, highest] = std::minmax_element(point.begin(), point.begin() + dim);
    const double upper = cell_type == CellType::simplex ? point[0] + point[1] + point[2] : *highest;
    return std::max(-*lowest, upper - 1);
  }

  std::array<std::array<double, 4>, 8>
  ReferenceElement::vertex_shapes(const Coordinates &point) const
  {
    std::array<std::array<double, 4>, 8> result{};
    if (cell_type == CellType::simplex)
    {
      result[0] = {1 - point[0] - point[1] - point[2], -1, -1, dim > 2 ? -1. : 0.};
      for (unsigned d = 0; d < dim; ++d)
      {
        result[d + 1][0] = point[d];
        result[d + 1][d + 1] = 1;
      }
      return result;
    }
    for (unsigned v = 0; v < n_vertices(); ++v)
    {
      Coordinates value = {1, 1, 1};
      Coordinates slope{};
      for (unsigned d = 0; d < dim; ++d)
      {
        slope[d] = (v >> d & 1U) != 0 ? 1 : -1;
        value[d] = slope[d] > 0 ? point[d] : 1 - point[d];
      }
      result[v] = {value[0] * value[1] * value[2], slope[0] * value[1] * value[2],
                   value[0] * slope[1] * value[2], value[0] * value[1] * slope[2]};
    }
    return result;
  }
} // namespace Raspen::internal
