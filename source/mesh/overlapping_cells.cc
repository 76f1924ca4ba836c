// Neighbours lie on either side of their face. So a region that is covered twice is bounded by the
// mesh's boundary, and some edge of that runs through another cell.
#include <raspen/mesh/internal/geometry.h>
#include <raspen/mesh/internal/mesh_file.h>

#include <boost/geometry/algorithms/expand.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    namespace geometry = boost::geometry;
    using TreePoint = geometry::model::point<double, 3, geometry::cs::cartesian>;
    using TreeBox = geometry::model::box<TreePoint>;
    using Points = std::vector<Coordinates>;

    /// The first dim + 1 are its corners.
    using SimplexCorners = std::array<Coordinates, 4>;

    /// An edge of a cell, drawn a little into it, so that cells which only touch do not meet it.
    struct InnerEdge
    {
      Coordinates from;
      Coordinates to;
      unsigned cell;
    };

    Coordinates between(const Coordinates &a, const Coordinates &b, const double fraction)
    {
      return {a[0] + fraction * (b[0] - a[0]), a[1] + fraction * (b[1] - a[1]),
              a[2] + fraction * (b[2] - a[2])};
    }

    Coordinates mean_of(const Points &points)
    {
      Coordinates mean{};
      for (std::size_t k = 0; k < points.size(); ++k)
        mean = between(mean, points[k], 1 / static_cast<double>(k + 1));
      return mean;
    }

    TreeBox box_around(const Points &points)
    {
      const auto for_tree = [](const Coordinates &x) { return TreePoint(x[0], x[1], x[2]); };
      TreeBox box(for_tree(points[0]), for_tree(points[0]));
      for (const Coordinates &point : points)
        geometry::expand(box, for_tree(point));
      return box;
    }

    Points vertices_of(const MeshFile &mesh, const MeshFile::Cell &cell)
    {
      Points points(cell.n_vertices);
      for (unsigned v = 0; v < cell.n_vertices; ++v)
        points[v] = mesh.vertices[cell.vertices[v]];
      return points;
    }

    /// Those with both ends on the boundary; in one dimension, with either.
    std::vector<InnerEdge> edges_at_boundary(const MeshFile &mesh)
    {
      constexpr double inwards = 1e-3;
      std::vector<bool> is_on_boundary(mesh.vertices.size(), false);
      for (const auto &face : mesh.boundary_ids)
        for (const unsigned vertex : face.first)
          if (vertex != -1U)
            is_on_boundary[vertex] = true;

      std::vector<InnerEdge> edges;
      for (unsigned k = 0; k < mesh.cells.size(); ++k)
      {
        const MeshFile::Cell &cell = mesh.cells[k];
        for (unsigned a = 0; a < cell.n_vertices; ++a)
          for (unsigned b = a + 1; b < cell.n_vertices; ++b)
          {
            const unsigned step = a ^ b;
            const bool is_edge =
              mesh.cell_type == CellType::simplex || step == 1 || step == 2 || step == 4;
            const bool from = is_on_boundary[cell.vertices[a]];
            const bool to = is_on_boundary[cell.vertices[b]];
            if (!is_edge || !(mesh.dim == 1 ? from || to : from && to))
              continue;
            const Points points = vertices_of(mesh, cell);
            const Coordinates centre = mean_of(points);
            edges.push_back(
              {between(points[a], centre, inwards), between(points[b], centre, inwards), k});
          }
      }
      return edges;
    }

    /// A hexahedron's faces need not be plane. They are cut at their centres, which neighbours
    /// agree on.
    std::vector<SimplexCorners> simplices_of(const Points &p, const unsigned dim)
    {
      if (p.size() == dim + 1)
      {
        SimplexCorners corners{};
        std::copy(p.begin(), p.end(), corners.begin());
        return {corners};
      }
      if (dim == 2)
        return {SimplexCorners{p[0], p[1], p[3]}, SimplexCorners{p[0], p[3], p[2]}};

      constexpr std::array<std::array<unsigned, 4>, 6> faces = {
        {{0, 2, 6, 4}, {1, 3, 7, 5}, {0, 1, 5, 4}, {2, 3, 7, 6}, {0, 1, 3, 2}, {4, 5, 7, 6}}};
      const Coordinates centre = mean_of(p);
      std::vector<SimplexCorners> simplices;
      for (const std::array<unsigned, 4> &face : faces)
      {
        const Coordinates middle = mean_of({p[face[0]], p[face[1]], p[face[2]], p[face[3]]});
        for (unsigned k = 0; k < 4; ++k)
          simplices.push_back({centre, middle, p[face[k]], p[face[(k + 1) % 4]]});
      }
      return simplices;
    }

    class Barycentric
    {
    public:
      Barycentric(const SimplexCorners &corners, const unsigned dim)
        : origin(corners[0]), map(tangents(corners, dim)), dim(dim)
      {}

      /// A point of the edge in the simplex: clips it to where no coordinate is negative.
      std::optional<Coordinates> point_inside(const InnerEdge &edge) const
      {
        constexpr double round_off = 1e-9;
        const std::array<double, 4> from = at(edge.from);
        const std::array<double, 4> to = at(edge.to);
        double first = 0;
        double last = 1;
        for (unsigned i = 0; i <= dim; ++i)
        {
          const double a = from[i] + round_off;
          const double b = to[i] + round_off;
          if (!std::isfinite(a + b) || (a < 0 && b < 0))
            return std::nullopt;
          if (a < 0)
            first = std::max(first, a / (a - b));
          if (b < 0)
            last = std::min(last, a / (a - b));
        }
        if (first > last)
          return std::nullopt;
        return between(edge.from, edge.to, (first + last) / 2);
      }

    private:
      static std::array<Coordinates, 3> tangents(const SimplexCorners &corners, const unsigned dim)
      {
        std::array<Coordinates, 3> edges = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
        for (unsigned e = 0; e < dim; ++e)
          for (unsigned d = 0; d < 3; ++d)
            edges[e][d] = corners[e + 1][d] - corners[0][d];
        return edges;
      }

      std::array<double, 4> at(const Coordinates &x) const
      {
        std::array<double, 4> weights = {1, 0, 0, 0};
        for (unsigned e = 0; e < dim; ++e)
        {
          for (unsigned d = 0; d < dim; ++d)
            weights[e + 1] += map.inverse[e][d] * (x[d] - origin[d]);
          weights[0] -= weights[e + 1];
        }
        return weights;
      }

      Coordinates origin;
      PointGeometry map;
      unsigned dim;
    };
  } // namespace

  std::optional<Coordinates> point_in_two_cells(const MeshFile &mesh)
  {
    using Leaf = std::pair<TreeBox, unsigned>;
    const std::vector<InnerEdge> edges = edges_at_boundary(mesh);
    std::vector<Leaf> leaves;
    leaves.reserve(edges.size());
    for (const InnerEdge &edge : edges)
      leaves.emplace_back(box_around({edge.from, edge.to}), leaves.size());
    const geometry::index::rtree<Leaf, geometry::index::linear<8>> tree(leaves.begin(),
                                                                        leaves.end());

    std::vector<Leaf> nearby;
    for (unsigned cell = 0; cell < mesh.cells.size(); ++cell)
    {
      const Points points = vertices_of(mesh, mesh.cells[cell]);
      const auto is_of_another = [&](const Leaf &leaf) { return edges[leaf.second].cell != cell; };
      nearby.clear();
      tree.query(geometry::index::intersects(box_around(points)) &&
                   geometry::index::satisfies(is_of_another),
                 std::back_inserter(nearby));
      if (nearby.empty())
        continue;
      for (const SimplexCorners &corners : simplices_of(points, mesh.dim))
      {
        const Barycentric simplex(corners, mesh.dim);
        for (const Leaf &leaf : nearby)
          if (const std::optional<Coordinates> point = simplex.point_inside(edges[leaf.second]))
            return point;
      }
    }
    return std::nullopt;
  }
} // namespace Raspen::internal
