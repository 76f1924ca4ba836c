#include <raspen/mesh/internal/geometry.h>
#include <raspen/output/internal/drawing.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace Raspen::internal
{
  namespace
  {
    /// The element's nodes for one linear piece after the other.
    std::vector<unsigned> cut_hypercube(const ReferenceElement &element)
    {
      std::vector<unsigned> lattice = element.bases[0].nodes;
      std::sort(lattice.begin(), lattice.end(), [&](const unsigned a, const unsigned b) {
        const Coordinates &p = element.nodes[a];
        const Coordinates &q = element.nodes[b];
        return std::lexicographical_compare(p.rbegin(), p.rend(), q.rbegin(), q.rend());
      });

      const unsigned n = element.bases[0].degree + 1;
      const std::array<unsigned, 8> corners = {0,     1,         n + 1,         n,
                                               n * n, n * n + 1, n * n + n + 1, n * n + n};
      std::vector<unsigned> nodes;
      for (unsigned first = 0; first < lattice.size(); ++first)
        if (first % n + 1 < n && first / n % n + 1 < n && first / n / n + 1 < n)
          for (unsigned corner = 0; corner < element.n_vertices(); ++corner)
            nodes.push_back(lattice[first + corners[corner]]);
      return nodes;
    }

    /// The points of a hypercube of a higher order, as VTK lists them.
    std::vector<Coordinates> vtk_lattice(const unsigned dim, const unsigned degree)
    {
      // Vertices, edges, faces and the inside. Each coordinate is 0 or 1, or runs between them.
      // From file version 2.1 on, the last two edges would change places.
      const std::array<std::string, 3> parts = {
        "000 100 -00", "000 100 110 010 -00 1-0 -10 0-0 --0",
        "000 100 110 010 001 101 111 011 -00 1-0 -10 0-0 -01 1-1 -11 0-1 00- 10- 01- 11- 0-- 1-- "
        "-0- -1- --0 --1 ---"};
      const unsigned n = degree + 1;
      std::vector<Coordinates> points;
      for (std::size_t start = 0; start < parts[dim - 1].size(); start += 4)
        for (unsigned code = 0; code < n * n * n; ++code)
        {
          const std::array<unsigned, 3> index = {code % n, code / n % n, code / n / n};
          const auto symbol = [&](const unsigned d) {
            return index[d] == 0 ? '0' : index[d] == degree ? '1' : '-';
          };
          if (parts[dim - 1].compare(start, 3, std::string{symbol(0), symbol(1), symbol(2)}) == 0)
            points.push_back(
              {1. * index[0] / degree, 1. * index[1] / degree, 1. * index[2] / degree});
        }
      return points;
    }

    /// deal.II and VTK order the nodes of linear and quadratic simplices alike.
    std::uint8_t simplex_type(const unsigned dim, const unsigned degree)
    {
      return std::array<std::uint8_t, 4>{5, 22, 10, 24}[2 * (dim - 2) + degree - 1];
    }
  } // namespace

  Drawing::Drawing(const CellPool &cells) : cells(cells)
  {
    if (cells.element->is_curved())
      draw_curved();
    else
      draw_straight();
  }

  void Drawing::draw_straight()
  {
    const ReferenceElement &element = *cells.element;
    const bool is_simplex = element.cell_type == CellType::simplex;
    nodes = is_simplex ? element.bases[0].nodes : cut_hypercube(element);
    vtk_type = is_simplex ? simplex_type(element.dim, element.bases[0].degree)
                          : std::array<std::uint8_t, 3>{3, 9, 12}[element.dim - 1];
    points_per_piece = is_simplex ? nodes.size() : element.n_vertices();
    pieces_per_cell = nodes.size() / points_per_piece;

    // The nodes of owned cells come first in a pool.
    if (const unsigned n_cells = cells.n_owned_cells(); n_cells > 0)
      n_points =
        *std::max_element(cells.nodes_of(0), cells.nodes_of(n_cells - 1) + element.n_nodes()) + 1;
  }

  void Drawing::draw_curved()
  {
    const ReferenceElement &element = *cells.element;
    const bool is_simplex = element.cell_type == CellType::simplex;
    const unsigned degree = std::max(element.mapping_degree, element.bases[0].degree);
    const std::vector<Coordinates> reference =
      is_simplex ? element.mapping_points : vtk_lattice(element.dim, degree);
    vtk_type = is_simplex ? simplex_type(element.dim, 2)
                          : std::array<std::uint8_t, 3>{68, 70, 72}[element.dim - 1];
    points_per_piece = reference.size();
    lattice = element.tabulate(reference);

    // Neighbours know a point by the weights of its vertices.
    std::map<std::map<unsigned, long>, std::int32_t> known;
    for (unsigned cell = 0; cell < cells.n_owned_cells(); ++cell)
      for (unsigned k = 0; k < reference.size(); ++k)
      {
        std::map<unsigned, long> weights;
        const auto shapes = element.vertex_shapes(reference[k]);
        for (unsigned v = 0; v < element.n_vertices(); ++v)
          if (const long weight = std::lround(shapes[v][0] * degree * degree * degree); weight > 0)
            weights[cells.nodes_of(cell)[v]] = weight;
        const auto [found, is_new] = known.emplace(std::move(weights), n_points);
        if (is_new)
        {
          ++n_points;
          curved_points.push_back(position_of(cells, cell, lattice, k));
          sources.push_back(connectivity.size());
        }
        connectivity.push_back(found->second);
      }
  }

  void Drawing::interpolate(const std::vector<double> &at_nodes, const unsigned n,
                            const std::size_t point, double *values) const
  {
    const std::vector<unsigned> &of_basis = cells.element->bases[0].nodes;
    std::fill_n(values, n, 0.);
    for (unsigned i = 0; i < of_basis.size(); ++i)
    {
      const double weight = lattice.bases[0].value(sources[point] % points_per_piece, i);
      const std::size_t node = cells.nodes_of(sources[point] / points_per_piece)[of_basis[i]];
      for (unsigned k = 0; weight != 0 && k < n; ++k)
        values[k] += weight * at_nodes[node * n + k];
    }
  }
} // namespace Raspen::internal
