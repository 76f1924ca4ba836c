#include <raspen/mesh/internal/mesh_piece.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace Raspen::internal
{
  namespace
  {
    using Index = std::array<unsigned, 3>;

    /// The cubes from `begin` up to `end`, shared by a range of ranks.
    struct Block
    {
      Index begin;
      Index end;
      unsigned first_rank;
      unsigned n_ranks;
    };

    /// Halves the ranks and the longest side until one rank is left, each time going into the half
    /// that `goes_up(direction, cut, first rank of the upper half)` chooses.
    template <typename Choice>
    Block bisect(const Box &box, const unsigned n_ranks, const Choice &goes_up)
    {
      Block block{{0, 0, 0}, box.cells, 0, n_ranks};
      while (block.n_ranks > 1)
      {
        const auto length = [&](const unsigned d) { return block.end[d] - block.begin[d]; };
        unsigned longest = 2;
        for (const unsigned d : {1, 0})
          longest = length(d) > length(longest) ? d : longest;
        const unsigned n_lower = block.n_ranks / 2;
        const unsigned cut =
          block.begin[longest] + (GlobalIndex(length(longest)) * n_lower + n_lower) / block.n_ranks;
        const bool is_upper = goes_up(longest, cut, block.first_rank + n_lower);
        (is_upper ? block.begin : block.end)[longest] = cut;
        block.first_rank += is_upper ? n_lower : 0;
        block.n_ranks = is_upper ? block.n_ranks - n_lower : n_lower;
      }
      return block;
    }

    /// The simplices of the unit cube: one for each path along the edges from 0 to (1, 1, 1).
    std::vector<std::array<Index, 4>> kuhn_simplices(const unsigned dim)
    {
      std::vector<std::array<Index, 4>> simplices;
      Index order = {0, 1, 2};
      do
      {
        std::array<Index, 4> corners{};
        for (unsigned v = 1; v <= dim; ++v)
        {
          corners[v] = corners[v - 1];
          corners[v][order[v - 1]] = 1;
        }
        const bool is_inverted =
          ((order[0] > order[1]) != (order[0] > order[2])) != (order[1] > order[2]);
        if (is_inverted)
          std::swap(corners[dim - 1], corners[dim]);
        simplices.push_back(corners);
      } while (std::next_permutation(order.begin(), order.begin() + dim));
      return simplices;
    }

    /// The side of the box that holds all of a face's vertices, if there is one.
    unsigned side_of(const ReferenceElement::Face &face, const std::array<Index, 4> &corners,
                     const Box &box, const unsigned dim)
    {
      for (unsigned side = 0; side < 2 * dim; ++side)
      {
        const unsigned d = side / 2;
        if (std::all_of(face.nodes.begin(), face.nodes.begin() + face.n_vertices,
                        [&](const unsigned v) { return corners[v][d] == side % 2 * box.cells[d]; }))
          return side;
      }
      return CellTable::interior;
    }

    template <typename Work>
    void for_each_index(const Index &begin, const Index &end, const Work &work)
    {
      for (unsigned k = begin[2]; k < end[2]; ++k)
        for (unsigned j = begin[1]; j < end[1]; ++j)
          for (unsigned i = begin[0]; i < end[0]; ++i)
            work(Index{i, j, k});
    }

    Coordinates position_in(const Box &box, const Index &vertex)
    {
      Coordinates x{};
      for (unsigned d = 0; d < 3; ++d)
      {
        const double fraction = static_cast<double>(vertex[d]) / box.cells[d];
        x[d] = (1 - fraction) * box.lower[d] + fraction * box.upper[d];
      }
      return x;
    }

    GlobalIndex lexicographic(const Index &at, const Index &begin, const Index &end)
    {
      GlobalIndex number = 0;
      for (const unsigned d : {2, 1, 0})
        number = number * (end[d] - begin[d]) + at[d] - begin[d];
      return number;
    }

    Index lengths_of(const Block &block)
    {
      return {block.end[0] - block.begin[0], block.end[1] - block.begin[1],
              block.end[2] - block.begin[2]};
    }

    GlobalIndex volume(const Block &block)
    {
      const Index lengths = lengths_of(block);
      return GlobalIndex(lengths[0]) * lengths[1] * lengths[2];
    }

    Block own_block(const Box &box, const Communicator &ranks)
    {
      return bisect(box, ranks.size(), [&](unsigned, unsigned, const unsigned first_upper) {
        return ranks.rank() >= first_upper;
      });
    }

    Block block_around(const Box &box, const unsigned n_ranks, const Index &cube)
    {
      return bisect(box, n_ranks,
                    [&](const unsigned d, const unsigned cut, unsigned) { return cube[d] >= cut; });
    }

    /// The nodes of a box of hypercubes, counted along each direction. One on a cut belongs to the
    /// block below it.
    class NodeLattice
    {
    public:
      NodeLattice(const Box &box, const ReferenceElement &element, const Communicator &ranks)
        : degree(element.bases[0].degree), block(own_block(box, ranks)), box(box), dim(element.dim),
          n_ranks(ranks.size())
      {
        own = nodes_of(block);
        // An element's nodes along a direction are far more than this apart.
        const auto is_before = [](const double a, const double b) { return a < b - 1e-9; };
        std::set<double, decltype(is_before)> along(is_before);
        for (const Coordinates &node : element.nodes)
          along.insert(node[0]);
        for (const Coordinates &node : element.nodes)
        {
          Index &at = of_element.emplace_back();
          for (unsigned d = 0; d < dim; ++d)
            at[d] = std::distance(along.begin(), along.find(node[d]));
        }
      }

      bool is_own(const Index &node) const
      {
        return node[0] >= own.begin[0] && node[1] >= own.begin[1] && node[2] >= own.begin[2];
      }

      /// Those of a node's owner.
      Block nodes_around(const Index &node) const
      {
        Index cube{};
        for (unsigned d = 0; d < dim; ++d)
          cube[d] = (std::max(node[d], 1U) - 1) / degree;
        return nodes_of(block_around(box, n_ranks, cube));
      }

      /// Right for a vertex; Mesh places the others.
      Coordinates position(const Index &node) const
      {
        return position_in(
          box, degree == 1 ? node : Index{node[0] / degree, node[1] / degree, node[2] / degree});
      }

      unsigned degree;
      /// This rank's cells, and its nodes.
      Block block;
      Block own{};
      std::vector<Index> of_element;

    private:
      Block nodes_of(Block cells) const
      {
        for (unsigned d = 0; d < dim && volume(cells) > 0; ++d)
        {
          cells.begin[d] = cells.begin[d] * degree + (cells.begin[d] > 0 ? 1 : 0);
          cells.end[d] = cells.end[d] * degree + 1;
        }
        return cells;
      }

      const Box &box;
      unsigned dim;
      unsigned n_ranks;
    };
  } // namespace

  MeshPiece piece_of_box(const Box &box, const ReferenceElement &element, const Communicator &ranks)
  {
    const unsigned dim = element.dim;
    Block block = own_block(box, ranks);
    Index end_of_vertices = {1, 1, 1};
    for (unsigned d = 0; d < dim; ++d)
    {
      block.begin[d] -= block.begin[d] > 0 ? 1 : 0;
      block.end[d] = std::min(block.end[d] + 1, box.cells[d]);
      end_of_vertices[d] = block.end[d] + 1;
    }

    MeshPiece piece;
    for_each_index(block.begin, end_of_vertices, [&](const Index &vertex) {
      piece.vertices.push_back(position_in(box, vertex));
    });

    const std::vector<std::array<Index, 4>> simplices = kuhn_simplices(dim);
    for_each_index(block.begin, block.end, [&](const Index &cube) {
      Simplex cell;
      cell.id = lexicographic(cube, {0, 0, 0}, box.cells) * simplices.size();
      cell.owner = block_around(box, ranks.size(), cube).first_rank;
      for (std::array<Index, 4> corners : simplices)
      {
        for (unsigned v = 0; v <= dim; ++v)
        {
          for (unsigned d = 0; d < 3; ++d)
            corners[v][d] += cube[d];
          cell.vertices[v] = lexicographic(corners[v], block.begin, end_of_vertices);
        }
        for (unsigned face = 0; face <= dim; ++face)
          cell.boundary_ids[face] = side_of(element.faces[face], corners, box, dim);
        piece.cells.push_back(cell);
        ++cell.id;
      }
    });
    return piece;
  }

  bool can_tabulate(const ReferenceElement &element)
  {
    return element.cell_type == CellType::hypercube && !element.is_curved() &&
           element.n_nodes() == element.bases[0].nodes.size();
  }

  CellPool tabulate_box(const Box &box, const std::shared_ptr<const ReferenceElement> &element,
                        const Communicator &ranks)
  {
    const unsigned dim = element->dim;
    const NodeLattice lattice(box, *element, ranks);
    const Block &block = lattice.block;
    CellPool pool(element, ranks, volume(lattice.own), volume(block));
    const std::vector<GlobalIndex> first_ids = ranks.offsets(pool.n_owned_nodes());
    unsigned node = 0;
    for_each_index(lattice.own.begin, lattice.own.end,
                   [&](const Index &at) { pool.points[node++] = lattice.position(at); });

    const std::size_t n_cells = pool.n_owned_cells();
    pool.cell_ids.resize(n_cells);
    std::iota(pool.cell_ids.begin(), pool.cell_ids.end(), pool.first_cell_id());
    pool.materials.assign(n_cells, 0);
    pool.boundary_ids.assign(n_cells * 2 * dim, CellTable::interior);
    pool.cell_nodes.resize(n_cells * element->n_nodes());

    std::vector<unsigned> steps;
    for (const Index &at : lattice.of_element)
      steps.push_back(lexicographic(at, {}, lengths_of(lattice.own)));
    unsigned *nodes = pool.cell_nodes.data();
    unsigned *sides = pool.boundary_ids.data();
    for_each_index(block.begin, block.end, [&](const Index &cube) {
      const Index corner = {cube[0] * lattice.degree, cube[1] * lattice.degree,
                            cube[2] * lattice.degree};
      if (lattice.is_own(corner))
      {
        const unsigned first = lexicographic(corner, lattice.own.begin, lattice.own.end);
        for (const unsigned step : steps)
          *nodes++ = first + step;
      }
      else
        for (const Index &step : lattice.of_element)
        {
          const Index at = {corner[0] + step[0], corner[1] + step[1], corner[2] + step[2]};
          const Block owner = lattice.nodes_around(at);
          *nodes =
            pool.node(first_ids[owner.first_rank] + lexicographic(at, owner.begin, owner.end));
          pool.points[*nodes++] = lattice.position(at);
        }
      for (unsigned d = 0; d < dim; ++d, sides += 2)
      {
        sides[0] = cube[d] == 0 ? 2 * d : sides[0];
        sides[1] = cube[d] + 1 == box.cells[d] ? 2 * d + 1 : sides[1];
      }
    });
    return pool;
  }
} // namespace Raspen::internal
