#pragma once

#include <raspen/base/internal/formula.h>

#include <any>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  enum class CellType
  {
    hypercube,
    simplex
  };

  /// Shape functions at some points of the reference cell.
  struct ShapeTable
  {
    unsigned dim = 0;
    unsigned n_shapes = 0;
    unsigned n_vertices = 0;

    /// Quadrature weights; one for each point.
    std::vector<double> weights;

    /// By point, then shape function: its value, and then its `dim` derivatives.
    std::vector<double> shapes;

    /// The same for the linear shape functions, which map the reference cell to a real one.
    std::vector<double> vertex_shapes;

    /// Set if the points lie on a face: its outward normal.
    std::optional<Coordinates> normal;

    /// One that does not vanish at all the points. On a face, those off it are exactly zero.
    unsigned base_shape = 0;

    unsigned n_points() const { return weights.size(); }

    double value(const unsigned point, const unsigned shape) const
    {
      return shapes[(point * n_shapes + shape) * (dim + 1)];
    }
  };

  /// deal.II's Lagrange element and its quadrature rules, as plain tables. With these, little else
  /// is a template of the dimension or includes deal.II. The first nodes are the vertices.
  class ReferenceElement
  {
  public:
    ReferenceElement(unsigned dim, CellType cell_type, unsigned degree, unsigned quadrature_degree);

    /// At any points, with weights of 1.
    ShapeTable tabulate(const std::vector<Coordinates> &points) const;

    /// The value and the three derivatives of each vertex's linear shape function; a fast
    /// tabulate() for these.
    std::array<std::array<double, 4>, 8> vertex_shapes(const Coordinates &point) const;

    /// How far a point lies outside the reference cell; not positive inside.
    double distance_outside(const Coordinates &point) const;

    unsigned n_nodes() const { return nodes.size(); }
    unsigned n_vertices() const { return cell.n_vertices; }
    unsigned n_faces() const { return faces.size(); }

    struct Face
    {
      /// The nodes on it, vertices first.
      std::vector<unsigned> nodes;
      unsigned n_vertices = 0;
      ShapeTable quadrature;
      /// The same with the face's nodes for points, which on an edge of degree 1 is the trapezoid
      /// rule.
      ShapeTable nodal;
    };

    unsigned dim;
    CellType cell_type;
    unsigned degree;
    unsigned quadrature_degree;
    std::vector<Coordinates> nodes;
    std::vector<Face> faces;

    /// The rule of the assembler, and one for errors.
    ShapeTable cell;
    ShapeTable accurate;
    ShapeTable at_nodes;

    /// A dealii::hp::FECollection<dim> that holds the element.
    std::any finite_element;
  };
} // namespace Raspen::internal
