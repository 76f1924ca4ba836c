#include <raspen/mesh/internal/mesh_piece.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <unordered_map>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    constexpr unsigned unnumbered = -1;

    /// The middle of the edge between two vertices of a cell, or one vertex twice.
    struct Middle
    {
      unsigned from = 0;
      unsigned to = 0;
    };

    using Child = std::array<Middle, 4>;
    using Children = boost::container::static_vector<Child, 8>;

    Coordinates position(const MeshPiece &piece, const Simplex &cell, const Middle middle)
    {
      const Coordinates &a = piece.vertices[cell.vertices[middle.from]];
      const Coordinates &b = piece.vertices[cell.vertices[middle.to]];
      return {(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2};
    }

    /// They keep the orientation.
    Children children_of(const MeshPiece &piece, const Simplex &cell, const unsigned dim)
    {
      Children children;
      for (unsigned corner = 0; corner <= dim; ++corner)
        children.push_back({{{corner, 0}, {corner, 1}, {corner, 2}, {corner, 3}}});
      if (dim == 2)
        children.push_back({{{0, 1}, {1, 2}, {2, 0}}});
      if (dim < 3)
        return children;

      // The octahedron in the middle is cut along its shortest diagonal, which keeps the shapes
      // from degrading. These orders of the vertices are even.
      const std::array<std::array<unsigned, 4>, 3> orders = {
        {{0, 1, 2, 3}, {0, 2, 3, 1}, {0, 3, 1, 2}}};
      const auto length = [&](const std::array<unsigned, 4> &o) {
        const Coordinates from = position(piece, cell, {o[0], o[1]});
        const Coordinates to = position(piece, cell, {o[2], o[3]});
        return std::hypot(from[0] - to[0], from[1] - to[1], from[2] - to[2]);
      };
      const auto [a, b, c, d] =
        *std::min_element(orders.begin(), orders.end(),
                          [&](const auto &x, const auto &y) { return length(x) < length(y); });
      const std::array<Middle, 4> ring = {{{a, c}, {a, d}, {b, d}, {b, c}}};
      for (unsigned k = 0; k < 4; ++k)
        children.push_back({{{a, b}, {c, d}, ring[k], ring[(k + 1) % 4]}});
      return children;
    }

    /// The vertex that a face lacks, in deal.II's order of the faces.
    unsigned opposite(const unsigned face, const unsigned dim)
    {
      return dim == 2 ? (face + 2) % 3 : dim - face;
    }

    /// A child's face lies in that face of its parent whose opposite vertex it does not involve.
    unsigned boundary_id(const Simplex &parent, const Child &child, const unsigned face,
                         const unsigned dim)
    {
      unsigned involved = 0;
      for (unsigned v = 0; v <= dim; ++v)
        if (v != opposite(face, dim))
          involved |= 1U << child[v].from | 1U << child[v].to;
      for (unsigned f = 0; f <= dim; ++f)
        if ((involved >> opposite(f, dim) & 1U) == 0)
          return parent.boundary_ids[f];
      return CellTable::interior;
    }

    /// Halves each edge. The children of a cell follow each other.
    MeshPiece refined(const MeshPiece &coarse, const unsigned dim)
    {
      MeshPiece fine{coarse.vertices, {}};
      fine.cells.reserve(coarse.cells.size() << dim);
      std::unordered_map<std::uint64_t, unsigned> middles;
      const auto vertex = [&](const Simplex &cell, const Middle middle) {
        const auto [low, high] = std::minmax(cell.vertices[middle.from], cell.vertices[middle.to]);
        if (low == high)
          return low;
        const auto [found, is_new] =
          middles.try_emplace(std::uint64_t(low) << 32U | high, fine.vertices.size());
        if (is_new)
          fine.vertices.push_back(position(coarse, cell, middle));
        return found->second;
      };

      for (const Simplex &parent : coarse.cells)
      {
        GlobalIndex id = parent.id << dim;
        for (const Child &child : children_of(coarse, parent, dim))
        {
          Simplex &cell = fine.cells.emplace_back(Simplex{id++, 0, parent.material});
          for (unsigned i = 0; i <= dim; ++i)
          {
            cell.vertices[i] = vertex(parent, child[i]);
            cell.boundary_ids[i] = boundary_id(parent, child, i, dim);
          }
        }
      }
      return fine;
    }

    /// Those of the cells that are wanted or touch a wanted one, with their own vertices alone.
    /// `wanted` and `complete` take a cell's position in the list.
    template <typename Cell, typename Wanted, typename Complete>
    MeshPiece cut_out(const std::vector<Coordinates> &vertices, const std::vector<Cell> &cells,
                      const unsigned dim, const Wanted &wanted, const Complete &complete)
    {
      std::vector<bool> is_touched(vertices.size(), false);
      for (std::size_t k = 0; k < cells.size(); ++k)
        for (unsigned v = 0; v <= dim && wanted(k); ++v)
          is_touched[cells[k].vertices[v]] = true;

      MeshPiece piece;
      std::vector<unsigned> numbers(vertices.size(), unnumbered);
      for (std::size_t k = 0; k < cells.size(); ++k)
      {
        if (std::none_of(cells[k].vertices.begin(), cells[k].vertices.begin() + dim + 1,
                         [&](const unsigned v) { return is_touched[v]; }))
          continue;
        Simplex &simplex = piece.cells.emplace_back(complete(k));
        for (unsigned i = 0; i <= dim; ++i)
        {
          unsigned &number = numbers[cells[k].vertices[i]];
          if (number == unnumbered)
          {
            number = piece.vertices.size();
            piece.vertices.push_back(vertices[cells[k].vertices[i]]);
          }
          simplex.vertices[i] = number;
        }
      }
      return piece;
    }
  } // namespace

  MeshPiece piece_of_file(const MeshRecipe &recipe, const Communicator &ranks)
  {
    const MeshFile &file = *recipe.file;
    const unsigned dim = file.dim;
    const GlobalIndex n_cells = GlobalIndex(file.cells.size()) << dim * recipe.refinements;
    const auto owner_of = [&](const GlobalIndex id) {
      return static_cast<unsigned>(id * ranks.size() / n_cells);
    };
    const auto may_have_own_cells = [&](const GlobalIndex id, const unsigned level) {
      const unsigned shift = dim * (recipe.refinements - level);
      return owner_of(id << shift) <= ranks.rank() &&
             ranks.rank() <= owner_of(((id + 1) << shift) - 1);
    };

    std::vector<bool> starts_boundary_face(file.vertices.size(), false);
    for (const auto &face : file.boundary_ids)
      starts_boundary_face[face.first[0]] = true;
    const auto simplex_of_file = [&](const std::size_t k) {
      Simplex simplex{k, 0, file.cells[k].material};
      const MeshFile::FaceList faces = file.faces_of(file.cells[k]);
      for (unsigned i = 0; i <= dim; ++i)
      {
        const auto found = starts_boundary_face[faces[i][0]] ? file.boundary_ids.find(faces[i])
                                                             : file.boundary_ids.end();
        simplex.boundary_ids[i] =
          found != file.boundary_ids.end() ? found->second : CellTable::interior;
      }
      return simplex;
    };

    MeshPiece piece = cut_out(
      file.vertices, file.cells, dim, [&](const std::size_t k) { return may_have_own_cells(k, 0); },
      simplex_of_file);
    for (unsigned level = 1; level <= recipe.refinements; ++level)
    {
      const MeshPiece fine = refined(std::exchange(piece, {}), dim);
      piece = cut_out(
        fine.vertices, fine.cells, dim,
        [&](const std::size_t k) { return may_have_own_cells(fine.cells[k].id, level); },
        [&](const std::size_t k) { return fine.cells[k]; });
    }
    for (Simplex &cell : piece.cells)
      cell.owner = owner_of(cell.id);
    return piece;
  }
} // namespace Raspen::internal
