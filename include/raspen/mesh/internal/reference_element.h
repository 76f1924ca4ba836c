#pragma once

#include <raspen/base/internal/formula.h>

#include <any>
#include <array>
#include <optional>
#include <vector>

namespace dealii
{
  template <int, int>
  class FiniteElement;
} // namespace dealii

namespace Raspen::internal
{
  enum class CellType
  {
    hypercube,
    simplex
  };

  /// Shape functions that are products of n in 1D, at a grid of n points along each direction.
  struct TensorFactors
  {
    unsigned n = 0;
    /// By point, then function.
    std::vector<double> values;
    std::vector<double> slopes;
    /// The slopes of the polynomials that interpolate between the points.
    std::vector<double> collocation;
    /// The shape function for each product, with x running fastest.
    std::vector<unsigned> shapes;
  };

  /// Scalar shape functions at some points of the reference cell.
  struct ShapeTable
  {
    unsigned dim = 0;
    unsigned n_shapes = 0;

    /// Quadrature weights; one for each point.
    std::vector<double> weights;

    /// By point, then shape function: its value, and then its `dim` derivatives.
    std::vector<double> shapes;

    /// One that does not vanish at all the points. On a face, those off it are exactly zero.
    unsigned base_shape = 0;
    /// Only in the rule `cell`, and where they are such.
    std::optional<TensorFactors> factors = {};

    unsigned n_points() const { return weights.size(); }
    const double *slots(const std::size_t point, const std::size_t shape) const
    {
      return &shapes[(point * n_shapes + shape) * (dim + 1)];
    }
    double value(const unsigned point, const unsigned shape) const { return *slots(point, shape); }
  };

  /// Points of the reference cell, with all that an element has there.
  struct Rule
  {
    /// One for each Basis.
    std::vector<ShapeTable> bases;

    /// The shape functions that map the reference cell to a real one.
    ShapeTable mapping;

    /// Set if the points lie on a face: its outward normal.
    std::optional<Coordinates> normal;

    unsigned n_points() const { return mapping.n_points(); }
    double weight(const unsigned point) const { return mapping.weights[point]; }
  };

  /// The shape functions of one or more fields.
  struct Basis
  {
    enum class Kind
    {
      /// Its first nodes are the vertices.
      continuous,
      discontinuous,
      /// Discontinuous too. The first shape function is 1, and the others have no point.
      modal
    };

    Kind kind = Kind::continuous;
    unsigned degree = 0;

    /// The element's node for each shape function.
    std::vector<unsigned> nodes;

    /// One of the finite element's components that has it.
    unsigned component = 0;
  };

  /// The Lagrange elements that a parameter file asks for.
  struct ElementChoice
  {
    unsigned dim = 0;
    CellType cell_type = CellType::hypercube;
    /// By field.
    std::vector<unsigned> degrees;
    unsigned mapping_degree = 1;
    unsigned quadrature_degree = 2;
    /// Whether x is a radius, so that integrals have the factor 2 pi x.
    bool is_axisymmetric = false;
    /// Whether ReferenceElement::slopes are needed.
    bool has_second_derivatives = false;
    /// Whether the cells' rule has the vertices for its points, whatever its degree.
    bool has_vertex_rule = false;
  };

  /// deal.II's finite element, its mapping and its quadrature rules, as plain tables. With these,
  /// little else is a template of the dimension or includes deal.II.
  ///
  /// A node stands for the DoFs of all fields at one support point. The first are the vertices.
  class ReferenceElement : public ElementChoice
  {
  public:
    /// Fields of one degree share a component of the finite element. The highest comes first.
    explicit ReferenceElement(const ElementChoice &choice);

    /// Each component is a field. Throws InputError for an element that is not made of Lagrange's
    /// and FE_DGP.
    template <int space_dim>
    ReferenceElement(const dealii::FiniteElement<space_dim, space_dim> &fe,
                     unsigned mapping_degree);

    /// At any points, with weights of 1.
    Rule tabulate(const std::vector<Coordinates> &points) const;

    /// The value and the three derivatives of each vertex's linear shape function.
    std::array<std::array<double, 4>, 8> vertex_shapes(const Coordinates &point) const;

    /// How far a point lies outside the reference cell; not positive inside.
    double distance_outside(const Coordinates &point) const;

    /// Where a rule's point lies in the reference cell.
    Coordinates point_of(const Rule &rule, unsigned point) const;

    /// The points of `cell` that are nearest to one of the reference cell.
    std::vector<unsigned> nearest_points(const Coordinates &point) const;

    unsigned n_fields() const { return basis_numbers.size(); }
    unsigned n_nodes() const { return nodes.size(); }
    unsigned n_vertices() const { return cell_type == CellType::simplex ? dim + 1 : 1U << dim; }
    unsigned n_faces() const { return faces.size(); }
    bool is_curved() const { return mapping_degree > 1; }

    const Basis &basis(const unsigned field) const { return bases[basis_numbers[field]]; }
    const ShapeTable &shapes(const Rule &rule, const unsigned field) const
    {
      return rule.bases[basis_numbers[field]];
    }

    struct Face
    {
      /// The nodes of continuous fields on it, vertices first.
      std::vector<unsigned> nodes;
      unsigned n_vertices = 0;
      Rule quadrature;

      /// For each Basis, its shape functions that have their nodes here.
      std::vector<std::vector<unsigned>> shapes;

      /// For each Basis, the rule with those nodes for points, which on an edge of degree 1 is the
      /// trapezoid rule.
      std::vector<Rule> nodal;
    };

    std::vector<Basis> bases;
    /// By field.
    std::vector<unsigned> basis_numbers;

    std::vector<Coordinates> nodes;
    std::vector<Face> faces;

    /// Where the shape functions of the mapping are 1. The first are the vertices.
    std::vector<Coordinates> mapping_points;

    /// The rule of the assembler, and one for errors.
    Rule cell;
    Rule accurate;
    Rule at_nodes;

    /// For each Basis, the rule with its nodes for points, which lumps its mass matrix.
    std::vector<Rule> nodal;

    /// For each reference coordinate: `cell`, with the shape functions' derivatives along that in
    /// their place.
    std::vector<Rule> slopes;

    /// A dealii::hp::FECollection<dim> each.
    std::any finite_element;
    std::any mapping_element;

    /// The finite element's DoFs on a cell, in its order.
    struct Dof
    {
      unsigned node;
      unsigned component;
    };
    std::vector<Dof> dofs;

    /// The fields that each component stands for.
    std::vector<std::vector<unsigned>> fields_of_component;

  private:
    void find_tensor_factors();
    template <int space_dim>
    void list_nodes(const dealii::FiniteElement<space_dim, space_dim> &fe);
    template <int space_dim>
    void fill(const dealii::FiniteElement<space_dim, space_dim> &fe);
  };
} // namespace Raspen::internal
