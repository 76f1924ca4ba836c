#include <raspen/mesh/internal/mesh_piece.h>

#include <algorithm>
#include <numeric>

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
  } // namespace

  MeshPiece piece_of_box(const Box &box, const ReferenceElement &element, const Communicator &ranks)
  {
    const unsigned dim = element.dim;
    Block block = bisect(box, ranks.size(), [&](unsigned, unsigned, const unsigned first_upper) {
      return ranks.rank() >= first_upper;
    });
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
      cell.owner = bisect(box, ranks.size(), [&](const unsigned d, const unsigned cut, unsigned) {
                     return cube[d] >= cut;
                   }).first_rank;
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

  CellPool tabulate_box(const Box &box, const std::shared_ptr<const ReferenceElement> &element,
                        const Communicator &ranks)
  {
    const unsigned dim = element->dim;
    Index n_vertices = {1, 1, 1};
    for (unsigned d = 0; d < dim; ++d)
      n_vertices[d] += box.cells[d];
    const unsigned n_cells = box.cells[0] * box.cells[1] * box.cells[2];
    CellPool pool(element, ranks, n_vertices[0] * n_vertices[1] * n_vertices[2], n_cells);

    unsigned node = 0;
    for_each_index({}, n_vertices,
                   [&](const Index &vertex) { pool.points[node++] = position_in(box, vertex); });

    pool.cell_ids.resize(n_cells);
    std::iota(pool.cell_ids.begin(), pool.cell_ids.end(), 0);
    pool.materials.assign(n_cells, 0);
    pool.cell_nodes.reserve(std::size_t(n_cells) << dim);
    pool.boundary_ids.reserve(std::size_t(n_cells) * 2 * dim);
    for_each_index({}, box.cells, [&](const Index &cube) {
      for (unsigned v = 0; v < 1U << dim; ++v)
        pool.cell_nodes.push_back(lexicographic(
          {cube[0] + (v & 1U), cube[1] + (v >> 1U & 1U), cube[2] + (v >> 2U)}, {}, n_vertices));
      for (unsigned side = 0; side < 2 * dim; ++side)
        pool.boundary_ids.push_back(
          cube[side / 2] == side % 2 * (box.cells[side / 2] - 1) ? side : CellTable::interior);
    });
    return pool;
  }
} // namespace Raspen::internal
