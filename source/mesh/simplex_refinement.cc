#include <raspen/mesh/internal/mesh_file.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <unordered_map>

namespace Raspen::internal
{
  namespace
  {
    using Simplices = std::vector<std::vector<unsigned>>;

    class Refinement
    {
    public:
      explicit Refinement(std::vector<Coordinates> &vertices) : vertices(vertices) {}

      /// The children keep the orientation.
      Simplices children(const std::vector<unsigned> &v)
      {
        if (v.size() == 1)
          return {v};
        const auto m = [&](const unsigned i, const unsigned j) { return middle(v[i], v[j]); };
        Simplices result(v.size());
        for (unsigned corner = 0; corner < v.size(); ++corner)
          for (unsigned i = 0; i < v.size(); ++i)
            result[corner].push_back(m(corner, i));
        if (v.size() == 3)
          result.push_back({m(0, 1), m(1, 2), m(2, 0)});
        if (v.size() < 4)
          return result;

        // The octahedron in the middle is cut along its shortest diagonal, which keeps the shapes
        // from degrading. These orders of the vertices are even.
        const std::array<std::array<unsigned, 4>, 3> orders = {
          {{0, 1, 2, 3}, {0, 2, 3, 1}, {0, 3, 1, 2}}};
        const auto length = [&](const std::array<unsigned, 4> &o) {
          const unsigned from = m(o[0], o[1]);
          const unsigned to = m(o[2], o[3]);
          return std::hypot(vertices[from][0] - vertices[to][0],
                            vertices[from][1] - vertices[to][1],
                            vertices[from][2] - vertices[to][2]);
        };
        const auto [a, b, c, d] =
          *std::min_element(orders.begin(), orders.end(),
                            [&](const auto &x, const auto &y) { return length(x) < length(y); });
        const std::array<unsigned, 4> ring = {m(a, c), m(a, d), m(b, d), m(b, c)};
        for (unsigned k = 0; k < 4; ++k)
          result.push_back({m(a, b), m(c, d), ring[k], ring[(k + 1) % 4]});
        return result;
      }

    private:
      unsigned middle(const unsigned a, const unsigned b)
      {
        if (a == b)
          return a;
        const auto [found, is_new] =
          middles.emplace(std::uint64_t(std::min(a, b)) << 32U | std::max(a, b), vertices.size());
        if (is_new)
          vertices.push_back({(vertices[a][0] + vertices[b][0]) / 2,
                              (vertices[a][1] + vertices[b][1]) / 2,
                              (vertices[a][2] + vertices[b][2]) / 2});
        return found->second;
      }

      std::vector<Coordinates> &vertices;
      std::unordered_map<std::uint64_t, unsigned> middles;
    };
  } // namespace

  MeshFile refined_simplices(const MeshFile &mesh)
  {
    MeshFile fine = mesh;
    fine.cells.clear();
    fine.boundary_ids.clear();
    fine.mid_nodes.clear();
    Refinement refinement(fine.vertices);
    for (const MeshFile::Cell &cell : mesh.cells)
      for (const std::vector<unsigned> &child :
           refinement.children({cell.vertices.begin(), cell.vertices.begin() + cell.n_vertices}))
        std::copy(child.begin(), child.end(), fine.cells.emplace_back(cell).vertices.begin());
    for (const auto &[face, id] : mesh.boundary_ids)
      for (const std::vector<unsigned> &child :
           refinement.children({face.begin(), face.begin() + mesh.dim}))
        fine.boundary_ids[face_key(child)] = id;
    return fine;
  }
} // namespace Raspen::internal
