#include <raspen/mesh/internal/locator.h>

#include <boost/geometry/algorithms/comparable_distance.hpp>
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
    using Leaf = std::pair<geometry::model::box<TreePoint>, unsigned>;

    TreePoint for_tree(const Coordinates &x)
    {
      return {x[0], x[1], x[2]};
    }

    bool encloses(const BoundingBox &box, const Coordinates &x)
    {
      for (unsigned d = 0; d < 3; ++d)
        if (x[d] < box.lower[d] || x[d] > box.upper[d])
          return false;
      return true;
    }

    constexpr double round_off = 1e-10;
  } // namespace

  Location Placement::locate(const unsigned cell, const Coordinates &point,
                             const Coordinates &guess) const
  {
    const ReferenceElement &element = *table.element;
    std::array<Coordinates, 8> corners;
    for (unsigned v = 0; v < element.n_vertices(); ++v)
      corners[v] = points[table.nodes_of(cell)[v]];
    Location location{cell};
    std::copy_n(guess.begin(), element.dim, location.reference.begin());

    // On a simplex or a parallelepiped, the first step is exact.
    double bend = 0;
    for (unsigned v = 3; element.cell_type == CellType::hypercube && v < element.n_vertices(); ++v)
      for (unsigned d = 0; d < element.dim; ++d)
      {
        const unsigned lowest = v & -v;
        bend +=
          std::abs(corners[v][d] - corners[v - lowest][d] - corners[lowest][d] + corners[0][d]);
      }
    const bool is_affine = !is_curved && bend <= 1e-12 * (std::abs(corners[1][0] - corners[0][0]) +
                                                          std::abs(corners[1][1] - corners[0][1]));
    for (unsigned iteration = 0; iteration < 20; ++iteration)
    {
      const auto shapes = element.vertex_shapes(location.reference);
      std::array<Coordinates, 3> tangent{};
      Coordinates miss{};
      for (unsigned e = element.dim; e < 3; ++e)
        tangent[e][e] = 1;
      for (unsigned d = 0; d < element.dim; ++d)
      {
        miss[d] = point[d] - corners[0][d];
        for (unsigned v = 1; v < element.n_vertices(); ++v)
        {
          const double edge = corners[v][d] - corners[0][d];
          miss[d] -= shapes[v][0] * edge;
          for (unsigned e = 0; e < element.dim; ++e)
            tangent[e][d] += shapes[v][e + 1] * edge;
        }
      }
      if (is_curved)
      {
        const Rule rule = element.tabulate({location.reference});
        const Coordinates position = position_of(table, cell, rule, 0);
        tangent = tangents_of(table, cell, rule, 0);
        for (unsigned d = 0; d < element.dim; ++d)
          miss[d] = point[d] - position[d];
      }
      const PointGeometry map(tangent);
      double step = 0;
      for (unsigned e = 0; e < element.dim; ++e)
      {
        const double change =
          map.inverse[e][0] * miss[0] + map.inverse[e][1] * miss[1] + map.inverse[e][2] * miss[2];
        location.reference[e] += change;
        step += std::abs(change);
      }
      if (step < 1e-9 || (is_affine && std::isfinite(step)))
      {
        location.distance = element.distance_outside(location.reference);
        break;
      }
    }
    return location;
  }

  BoundingBox Placement::extent_of(const unsigned cell) const
  {
    const ReferenceElement &element = *table.element;
    const unsigned *const nodes = table.nodes_of(cell);
    BoundingBox box{points[nodes[0]], points[nodes[0]]};
    for (unsigned k = 1; k < (is_curved ? element.mapping_points.size() : element.n_vertices());
         ++k)
    {
      const Coordinates &x = is_curved ? table.mapping_point(cell, k) : points[nodes[k]];
      for (unsigned d = 0; d < 3; ++d)
      {
        box.lower[d] = std::min(box.lower[d], x[d]);
        box.upper[d] = std::max(box.upper[d], x[d]);
      }
    }
    // A polynomial may overshoot between its points.
    for (unsigned d = 0; is_curved && d < 3; ++d)
    {
      const double margin = (box.upper[d] - box.lower[d]) / 4;
      box.lower[d] -= margin;
      box.upper[d] += margin;
    }
    return box;
  }

  struct Locator::Tree
  {
    geometry::index::rtree<Leaf, geometry::index::linear<8>> leaves;
  };

  Locator::Locator(const Placement &placement, const unsigned n_cells)
    : Placement(placement),
      n_cells(n_cells), extent{{HUGE_VAL, HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}}
  {
    if (find_grid())
      return;
    std::vector<Leaf> leaves;
    leaves.reserve(n_cells);
    for (unsigned cell = 0; cell < n_cells; ++cell)
    {
      const BoundingBox box = extent_of(cell);
      leaves.emplace_back(Leaf::first_type(for_tree(box.lower), for_tree(box.upper)), cell);
      for (unsigned d = 0; d < 3; ++d)
      {
        extent.lower[d] = std::min(extent.lower[d], box.lower[d]);
        extent.upper[d] = std::max(extent.upper[d], box.upper[d]);
        longest_side = std::max(longest_side, box.upper[d] - box.lower[d]);
      }
    }
    tree = std::make_unique<Tree>(Tree{{leaves.begin(), leaves.end()}});
  }

  bool Locator::find_grid()
  {
    const ReferenceElement &element = *table.element;
    if (n_cells == 0 || is_curved || element.cell_type != CellType::hypercube)
      return false;
    const unsigned last = element.n_vertices() - 1;
    const BoundingBox whole{points[table.nodes_of(0)[0]],
                            points[table.nodes_of(n_cells - 1)[last]]};
    Coordinates sides{};
    for (unsigned d = 0; d < element.dim; ++d)
    {
      const double count =
        (whole.upper[d] - whole.lower[d]) / (points[table.nodes_of(0)[last]][d] - whole.lower[d]);
      if (!(count > 0.5 && count < n_cells + 0.5 && whole.upper[d] > whole.lower[d]))
        return false;
      counts[d] = std::lround(count);
      sides[d] = (whole.upper[d] - whole.lower[d]) / counts[d];
      densities[d] = 1 / sides[d];
    }
    if (1. * counts[0] * counts[1] * counts[2] != n_cells)
      return false;

    // Each vertex is that of the cell before it, or else lies in its place.
    const std::array<unsigned, 3> strides = {1, counts[0], counts[0] * counts[1]};
    std::array<unsigned, 3> index{};
    for (unsigned cell = 0; cell < n_cells; ++cell)
    {
      const unsigned *const nodes = table.nodes_of(cell);
      const unsigned has_before =
        (index[0] > 0 ? 1 : 0) | (index[1] > 0 ? 2 : 0) | (index[2] > 0 ? 4 : 0);
      for (unsigned v = 0; v <= last; ++v)
        if (const unsigned shared = has_before & ~v; shared != 0)
        {
          const unsigned d = __builtin_ctz(shared);
          if (nodes[v] != table.nodes_of(cell - strides[d])[v | 1U << d])
            return false;
        }
        else
          for (unsigned d = 0; d < element.dim; ++d)
            if (!(std::abs((points[nodes[v]][d] - whole.lower[d]) * densities[d] -
                           (index[d] + (v >> d & 1U))) <= round_off))
              return false;
      for (unsigned d = 0; d < 3 && ++index[d] == counts[d]; ++d)
        index[d] = 0;
    }
    extent = whole;
    longest_side = *std::max_element(sides.begin(), sides.end());
    return true;
  }

  Location Locator::relative_to(const std::array<unsigned, 3> &index,
                                const Coordinates &point) const
  {
    Location location{index[0] + counts[0] * (index[1] + counts[1] * index[2]), {}, -HUGE_VAL};
    for (unsigned d = 0; d < table.element->dim; ++d)
    {
      const double x = location.reference[d] =
        (point[d] - extent.lower[d]) * densities[d] - index[d];
      location.distance = std::max({location.distance, -x, x - 1});
    }
    return location;
  }

  Location Locator::locate_in(const unsigned cell, const Coordinates &point,
                              const Coordinates &guess) const
  {
    if (!is_grid())
      return locate(cell, point, guess);
    return relative_to(
      {cell % counts[0], cell / counts[0] % counts[1], cell / counts[0] / counts[1]}, point);
  }

  Locator::~Locator() = default;

  Location Locator::find(const Coordinates &point, const unsigned hint) const
  {
    if (is_grid())
    {
      std::array<unsigned, 3> index{};
      for (unsigned d = 0; d < table.element->dim; ++d)
        index[d] = static_cast<unsigned>(
          std::clamp((point[d] - extent.lower[d]) * densities[d], 0., counts[d] - 1.));
      return relative_to(index, point);
    }

    Location best;
    const auto holds = [&](const unsigned cell) {
      if (const Location here = locate(cell, point); here.distance < best.distance)
        best = here;
      return best.distance <= round_off;
    };
    // Points mostly come in the order of the cells.
    for (const unsigned cell : {hint, hint + 1})
      if (cell < n_cells && encloses(extent_of(cell), point) && holds(cell))
        return best;

    thread_local std::vector<Leaf> found;
    const auto any_holds = [&](const auto &question) {
      found.clear();
      tree->leaves.query(question, std::back_inserter(found));
      return std::any_of(found.begin(), found.end(),
                         [&](const Leaf &leaf) { return holds(leaf.second); });
    };
    if (!any_holds(geometry::index::intersects(for_tree(point))))
      any_holds(geometry::index::nearest(for_tree(point), 12));
    return best;
  }
} // namespace Raspen::internal
