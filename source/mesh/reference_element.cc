#include <raspen/base/errors.h>
#include <raspen/base/internal/dealii_versions.h>
#include <raspen/mesh/internal/dealii_elements.h>
#include <raspen/mesh/internal/points.h>
#include <raspen/mesh/internal/reference_element.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/hp/fe_collection.h>

#include <algorithm>
#include <cmath>
#include <deal.II/fe/fe_system.h>

namespace Raspen::internal
{
  namespace
  {
    using Vector3 = dealii::Tensor<1, 3>;

    struct Points
    {
      std::vector<Coordinates> points;
      std::vector<double> weights;
      /// If it is set, the shape functions' derivatives along this coordinate take their place.
      std::optional<unsigned> along = std::nullopt;
    };

    /// Exact for polynomials of this degree.
    template <int dim>
    Points rule(const CellType type, [[maybe_unused]] const unsigned degree)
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
        Points result{{}, quadrature.get_weights()};
        for (const dealii::Point<dim> &point : quadrature.get_points())
          result.points.push_back(coordinates<dim>(point));
        return result;
      }
    }

    template <int dim>
    std::unique_ptr<dealii::FiniteElement<dim>> lagrange(const CellType type, const unsigned degree)
    {
      if (type == CellType::simplex && dim > 1)
        return std::make_unique<dealii::FE_SimplexP<dim>>(degree);
      return std::make_unique<dealii::FE_Q<dim>>(degree);
    }

    template <int dim>
    ShapeTable tabulate_scalar(const dealii::FiniteElement<dim> &fe, const Points &where)
    {
      ShapeTable table{dim, fe.n_dofs_per_cell(), where.weights, {}};
      table.shapes.reserve(where.points.size() * table.n_shapes * (dim + 1));
      for (const Coordinates &x : where.points)
        for (unsigned i = 0; i < table.n_shapes; ++i)
        {
          double value = fe.shape_value(i, as_point<dim>(x));
          dealii::Tensor<1, dim> gradient = fe.shape_grad(i, as_point<dim>(x));
          if (where.along)
          {
            value = gradient[*where.along];
            gradient = fe.shape_grad_grad(i, as_point<dim>(x))[*where.along];
          }
          table.shapes.push_back(value);
          for (unsigned d = 0; d < dim; ++d)
            table.shapes.push_back(gradient[d]);
        }
      return table;
    }

    template <int dim>
    Rule tabulate_in(const ReferenceElement &element, const Points &where)
    {
      Rule result{{}, tabulate_scalar(element_in<dim>(element.mapping_element), where), {}};
      for (const Basis &basis : element.bases)
        result.bases.push_back(tabulate_scalar(
          element_in<dim>(element.finite_element).get_sub_fe(basis.component, 1), where));
      return result;
    }

    /// Throws InputError.
    template <int dim>
    Basis::Kind kind_of(const dealii::FiniteElement<dim> &scalar)
    {
      const bool is_discontinuous = scalar.n_dofs_per_face(0) == 0;
      if (is_discontinuous && scalar.get_name().rfind("FE_DGP<", 0) == 0)
        return Basis::Kind::modal;

      double sum = 0;
      for (unsigned i = 0; scalar.has_support_points() && i < scalar.n_dofs_per_cell(); ++i)
        sum += scalar.shape_value(i, as_point<dim>({0.21, 0.17, 0.13}));
      if (std::abs(sum - 1) > 1e-9 || !(is_discontinuous || scalar.n_dofs_per_vertex() == 1))
        throw InputError("the element " + scalar.get_name() +
                         " is neither one of Lagrange's, such as FE_Q and FE_SimplexP, nor FE_DGP");
      return is_discontinuous ? Basis::Kind::discontinuous : Basis::Kind::continuous;
    }

    /// Makes the shape functions off a face exactly zero on it.
    void confine(const ReferenceElement &element, const ReferenceElement::Face &face, Rule &rule)
    {
      for (std::size_t b = 0; b < rule.bases.size(); ++b)
        if (element.bases[b].kind == Basis::Kind::continuous)
        {
          ShapeTable &table = rule.bases[b];
          table.base_shape = face.nodes[0];
          for (std::size_t k = 0; k < std::size_t(table.n_points()) * table.n_shapes; ++k)
            if (std::count(face.shapes[b].begin(), face.shapes[b].end(), k % table.n_shapes) == 0)
              table.shapes[k * (table.dim + 1)] = 0;
        }
    }

    template <int dim>
    ReferenceElement::Face make_face(const ReferenceElement &element, const unsigned number)
    {
      const auto kind = element_in<dim>(element.finite_element).reference_cell();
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

      for (const Basis &basis : element.bases)
      {
        std::vector<unsigned> &shapes = face.shapes.emplace_back();
        for (unsigned i = 0; basis.kind == Basis::Kind::continuous && i < basis.nodes.size(); ++i)
          if (std::abs(normal * (node(basis.nodes[i]) - origin)) < 1e-12)
          {
            shapes.push_back(i);
            if (std::count(face.nodes.begin(), face.nodes.end(), basis.nodes[i]) == 0)
              face.nodes.push_back(basis.nodes[i]);
          }
      }

      const auto on_face = [&](const Points &where) {
        Rule result = tabulate_in<dim>(element, where);
        result.normal = coordinates<3>(normal);
        confine(element, face, result);
        return result;
      };
      Points gauss = rule<dim - 1>(element.cell_type, element.quadrature_degree);
      for (Coordinates &point : gauss.points)
        point = coordinates<3>(origin + point[0] * first + point[1] * second);
      for (double &weight : gauss.weights)
        weight *= area;
      face.quadrature = on_face(gauss);

      for (std::size_t b = 0; b < element.bases.size(); ++b)
      {
        Points at_nodes;
        for (const unsigned i : face.shapes[b])
        {
          at_nodes.points.push_back(element.nodes[element.bases[b].nodes[i]]);
          double &weight = at_nodes.weights.emplace_back(0);
          for (unsigned q = 0; q < gauss.weights.size(); ++q)
            weight += gauss.weights[q] * face.quadrature.bases[b].value(q, i);
        }
        face.nodal.push_back(on_face(at_nodes));
      }
      return face;
    }

    /// For degree 1, the trapezoid rule. Its points count as lying just inside, so that a
    /// coefficient which jumps between cells has this cell's value.
    template <int dim>
    Rule nodal_rule(const ReferenceElement &element, const std::size_t basis)
    {
      Points nodes;
      const ShapeTable &shapes = element.accurate.bases[basis];
      for (unsigned i = 0; i < shapes.n_shapes; ++i)
      {
        nodes.points.push_back(element.nodes[element.bases[basis].nodes[i]]);
        double &weight = nodes.weights.emplace_back(0);
        for (unsigned q = 0; q < shapes.n_points(); ++q)
          weight += shapes.weights[q] * shapes.value(q, i);
      }
      Rule result = tabulate_in<dim>(element, nodes);
      const double middle =
        element.cell_type == CellType::simplex ? 1. / element.n_vertices() : 0.5;
      for (Coordinates &point : nodes.points)
        for (unsigned d = 0; d < dim; ++d)
          point[d] += 1e-10 * (middle - point[d]);
      result.mapping = tabulate_in<dim>(element, nodes).mapping;
      return result;
    }

    template <int dim>
    std::unique_ptr<dealii::FiniteElement<dim>> system_of(const CellType type,
                                                          const std::vector<unsigned> &degrees)
    {
      if (degrees.size() == 1)
        return lagrange<dim>(type, degrees[0]);
      std::vector<std::unique_ptr<dealii::FiniteElement<dim>>> parts;
      std::vector<const dealii::FiniteElement<dim> *> pointers;
      pointers.reserve(degrees.size());
      for (const unsigned degree : degrees)
        pointers.push_back(parts.emplace_back(lagrange<dim>(type, degree)).get());
      return std::make_unique<dealii::FESystem<dim>>(pointers,
                                                     std::vector<unsigned>(degrees.size(), 1));
    }
  } // namespace

  template <int space_dim>
  void ReferenceElement::list_nodes(const dealii::FiniteElement<space_dim> &fe)
  {
    std::vector<std::string> names;
    std::vector<unsigned> basis_of_component;
    for (unsigned component = 0; component < fe.n_components(); ++component)
    {
      const dealii::FiniteElement<space_dim> &scalar = fe.get_sub_fe(component, 1);
      const unsigned number =
        std::find(names.begin(), names.end(), scalar.get_name()) - names.begin();
      basis_of_component.push_back(number);
      for (const unsigned field : fields_of_component[component])
        basis_numbers[field] = number;
      if (number < names.size())
        continue;
      names.push_back(scalar.get_name());
      bases.push_back({kind_of(scalar), scalar.degree,
                       std::vector<unsigned>(scalar.n_dofs_per_cell()), component});
    }
    if (std::none_of(bases.begin(), bases.end(),
                     [](const Basis &basis) { return basis.kind == Basis::Kind::continuous; }))
      throw InputError("the element " + fe.get_name() +
                       " has no continuous component, so that nothing couples its cells");

    // Continuous fields share the node at a point. Any other basis has nodes of its own.
    std::vector<unsigned> continuous;
    std::map<std::pair<unsigned, unsigned>, unsigned> others;
    for (unsigned k = 0; k < fe.n_dofs_per_cell(); ++k)
    {
      const auto [component, shape] = fe.system_to_component_index(k);
      Basis &basis = bases[basis_of_component[component]];
      const dealii::Point<space_dim> point =
        basis.kind == Basis::Kind::modal ? as_point<space_dim>({0.5, 0.5, 0.5})
                                         : fe.get_sub_fe(component, 1).unit_support_point(shape);
      unsigned node = n_nodes();
      if (basis.kind != Basis::Kind::continuous)
        node = others.emplace(std::pair(basis_of_component[component], shape), node).first->second;
      else if (const auto twin =
                 std::find_if(continuous.begin(), continuous.end(),
                              [&](const unsigned other) {
                                return point.distance(as_point<space_dim>(nodes[other])) < 1e-12;
                              });
               twin != continuous.end())
        node = *twin;
      else
        continuous.push_back(node);
      if (node == n_nodes())
        nodes.push_back(coordinates<space_dim>(point));
      basis.nodes[shape] = node;
      dofs.push_back({node, component});
    }
  }

  template <int space_dim>
  void ReferenceElement::fill(const dealii::FiniteElement<space_dim> &fe)
  {
    basis_numbers.resize(degrees.size());
    list_nodes(fe);
    finite_element = dealii::hp::FECollection<space_dim>(fe);
    const auto of_mapping = lagrange<space_dim>(cell_type, mapping_degree);
    mapping_element = dealii::hp::FECollection<space_dim>(*of_mapping);
    for (const dealii::Point<space_dim> &point : of_mapping->get_unit_support_points())
      mapping_points.push_back(coordinates<space_dim>(point));

    Points gauss = rule<space_dim>(cell_type, quadrature_degree);
    cell = tabulate_in<space_dim>(*this, gauss);

    for (unsigned e = 0; has_second_derivatives && e < dim; ++e)
    {
      gauss.along = e;
      slopes.push_back(tabulate_in<space_dim>(*this, gauss));
    }
    accurate = tabulate_in<space_dim>(*this, rule<space_dim>(cell_type, 2 * fe.degree + 2));
    for (std::size_t basis = 0; basis < bases.size(); ++basis)
      nodal.push_back(nodal_rule<space_dim>(*this, basis));
    if (has_vertex_rule)
      cell = nodal[0];
    find_tensor_factors();
    at_nodes = tabulate(nodes);
    for (const unsigned face : fe.reference_cell().face_indices())
      faces.push_back(make_face<space_dim>(*this, face));
  }

  ReferenceElement::ReferenceElement(const ElementChoice &choice) : ElementChoice(choice)
  {
    const std::set<unsigned, std::greater<>> sorted(degrees.begin(), degrees.end());
    const std::vector<unsigned> distinct(sorted.begin(), sorted.end());
    fields_of_component.resize(distinct.size());
    for (unsigned field = 0; field < degrees.size(); ++field)
      fields_of_component[std::distance(sorted.begin(), sorted.find(degrees[field]))].push_back(
        field);
    if (dim == 1)
      fill<1>(*system_of<1>(cell_type, distinct));
    else if (dim == 2)
      fill<2>(*system_of<2>(cell_type, distinct));
    else
      fill<3>(*system_of<3>(cell_type, distinct));
  }

  template <int space_dim>
  ReferenceElement::ReferenceElement(const dealii::FiniteElement<space_dim> &fe,
                                     const unsigned mapping_degree)
    : ElementChoice{space_dim,
                    fe.reference_cell().is_hyper_cube() ? CellType::hypercube : CellType::simplex,
                    {},
                    mapping_degree,
                    2 * fe.degree}
  {
    if (!fe.reference_cell().is_hyper_cube() && !fe.reference_cell().is_simplex())
      throw InputError("the element " + fe.get_name() + " is for neither hypercubes nor simplices");
    if (!fe.is_primitive())
      throw InputError("the element " + fe.get_name() +
                       " has shape functions with several components");
    for (unsigned component = 0; component < fe.n_components(); ++component)
    {
      degrees.push_back(fe.get_sub_fe(component, 1).degree);
      fields_of_component.push_back({component});
    }
    fill(fe);
  }

  template ReferenceElement::ReferenceElement(const dealii::FiniteElement<1> &, unsigned);
  template ReferenceElement::ReferenceElement(const dealii::FiniteElement<2> &, unsigned);
  template ReferenceElement::ReferenceElement(const dealii::FiniteElement<3> &, unsigned);

  Rule ReferenceElement::tabulate(const std::vector<Coordinates> &points) const
  {
    return std::array{tabulate_in<1>, tabulate_in<2>, tabulate_in<3>}[dim - 1](
      *this, {points, std::vector<double>(points.size(), 1.)});
  }

  Coordinates ReferenceElement::point_of(const Rule &rule, const unsigned point) const
  {
    Coordinates result{};
    for (unsigned k = 0; k < mapping_points.size(); ++k)
      for (unsigned d = 0; d < dim; ++d)
        result[d] += rule.mapping.value(point, k) * mapping_points[k][d];
    return result;
  }

  std::vector<unsigned> ReferenceElement::nearest_points(const Coordinates &point) const
  {
    std::vector<double> gaps;
    for (unsigned q = 0; q < cell.n_points(); ++q)
    {
      // The last barycentric coordinate makes all vertices of a simplex alike.
      const Vector3 gap = as_point<3>(point_of(cell, q)) - as_point<3>(point);
      const double last = cell_type == CellType::simplex ? gap[0] + gap[1] + gap[2] : 0;
      gaps.push_back(gap.norm_square() + last * last);
    }
    const double least = *std::min_element(gaps.begin(), gaps.end());
    std::vector<unsigned> nearest;
    for (unsigned q = 0; q < gaps.size(); ++q)
      if (gaps[q] <= least + 1e-9)
        nearest.push_back(q);
    return nearest;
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
