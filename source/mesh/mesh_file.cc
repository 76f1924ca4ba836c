// What all mesh files go through after they are read.
#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/mesh/internal/geometry.h>
#include <raspen/mesh/internal/mesh_file.h>
#include <raspen/mesh/internal/periodic_links.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    using Cell = MeshFile::Cell;

    Coordinates centre_of(const MeshFile &mesh, const unsigned *vertices, const unsigned n)
    {
      Coordinates centre{};
      for (unsigned v = 0; v < n; ++v)
        for (unsigned d = 0; d < 3; ++d)
          centre[d] += mesh.vertices[vertices[v]][d] / n;
      return centre;
    }

    Coordinates centre_of(const MeshFile &mesh, const Cell &cell)
    {
      return centre_of(mesh, cell.vertices.data(), cell.n_vertices);
    }

    [[noreturn]] void reject_cell(const MeshFile &mesh, const Cell &cell,
                                  const std::string &problem)
    {
      throw InputError("the cell at " + point_text(centre_of(mesh, cell), mesh.dim) + " " +
                       problem);
    }

    /// The determinant of the edges from a point to `dim` others, divided by their lengths.
    double sine_between(const Coordinates &origin, const std::array<Coordinates, 3> &ends,
                        const unsigned dim)
    {
      std::array<Coordinates, 3> edges = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
      for (unsigned e = 0; e < dim; ++e)
      {
        const double length =
          std::hypot(ends[e][0] - origin[0], ends[e][1] - origin[1], ends[e][2] - origin[2]);
        for (unsigned d = 0; d < 3; ++d)
          edges[e][d] = (ends[e][d] - origin[d]) / length;
      }
      return PointGeometry(edges).measure;
    }

    void flatten(MeshFile &mesh)
    {
      const Coordinates first = mesh.vertices[mesh.cells[0].vertices[0]];
      double along = 0;
      double across = 0;
      for (const Cell &cell : mesh.cells)
        for (unsigned v = 0; v < cell.n_vertices; ++v)
          for (unsigned d = 0; d < 3; ++d)
          {
            const double offset = std::abs(mesh.vertices[cell.vertices[v]][d] - first[d]);
            if (!std::isfinite(offset))
              throw InputError("a vertex has a coordinate that is not finite");
            (d < mesh.dim ? along : across) = std::max(d < mesh.dim ? along : across, offset);
          }
      if (across > 1e-9 * along)
        throw InputError(std::string(mesh.dim == 2 ? "its faces do not lie in a plane of constant z"
                                                   : "its lines do not run along x") +
                         ", and it has no cells of a higher dimension. With physical groups, Gmsh "
                         "saves only their elements: put the domain into one too");
      for (Coordinates &vertex : mesh.vertices)
        std::fill(vertex.begin() + mesh.dim, vertex.end(), 0.);
      for (auto &[key, node] : mesh.mid_nodes)
        std::fill(node.begin() + mesh.dim, node.end(), 0.);
    }

    /// The centre of a curved quadrilateral becomes the mid node of the diagonal that cuts it.
    void bend_diagonal(MeshFile &mesh, const Cell &quad, const MeshFile::NodeKey &diagonal)
    {
      const auto [a, b, c, d, e, f, g, h] = quad.vertices;
      if (const auto centre = mesh.mid_nodes.extract(node_key({a, b, c, d})))
      {
        mesh.mid_nodes[diagonal] = centre.mapped();
        return;
      }
      // With eight nodes, it lies where their shape functions put it.
      Coordinates centre{};
      for (const auto &[from, to] : {std::pair(a, b), {b, d}, {d, c}, {c, a}})
      {
        const auto middle = mesh.mid_nodes.find(node_key({from, to}));
        if (middle == mesh.mid_nodes.end())
          return;
        for (unsigned i = 0; i < 3; ++i)
          centre[i] += middle->second[i] / 2 - mesh.vertices[from][i] / 4;
      }
      mesh.mid_nodes[diagonal] = centre;
    }

    void make_one_type(MeshFile &mesh, const bool wants_simplices)
    {
      const auto is_simplex = [&](const Cell &cell) {
        return mesh.dim > 1 && cell.n_vertices == mesh.dim + 1;
      };
      const std::size_t n_simplices =
        std::count_if(mesh.cells.begin(), mesh.cells.end(), is_simplex);
      if (mesh.dim == 1 || (n_simplices == 0 && !wants_simplices))
        return;
      mesh.cell_type = CellType::simplex;
      if (n_simplices == mesh.cells.size())
        return;
      if (mesh.dim == 3)
        throw InputError("hexahedra can neither be mixed with tetrahedra nor be cut into them; "
                         "mesh it with one type, and leave Cell type out");
      if (n_simplices > 0)
        mesh.warnings.emplace_back(
          "it mixes triangles and quadrilaterals; each quadrilateral is cut into two triangles");
      for (std::size_t k = 0, n = mesh.cells.size(); k < n; ++k)
        if (const Cell quad = mesh.cells[k]; !is_simplex(quad))
        {
          const auto [a, b, c, d, e, f, g, h] = quad.vertices;
          const auto sine = [&](const unsigned at, const unsigned to, const unsigned other) {
            return sine_between(mesh.vertices[at], {mesh.vertices[to], mesh.vertices[other]}, 2);
          };
          // The cut leaves the two better corners whole.
          const double sign =
            sine(a, b, c) + sine(d, c, b) + sine(b, d, a) + sine(c, a, d) > 0 ? 1 : -1;
          const bool through_first = std::min(sign * sine(b, d, a), sign * sine(c, a, d)) >=
                                     std::min(sign * sine(a, b, c), sign * sine(d, c, b));
          mesh.cells[k] = {{a, b, through_first ? d : c}, 3, quad.material};
          mesh.cells.push_back({{through_first ? a : b, d, c}, 3, quad.material});
          bend_diagonal(mesh, quad, through_first ? node_key({a, d}) : node_key({b, c}));
        }
    }

    /// Returns whether the cell was mirrored.
    bool orient(const MeshFile &mesh, Cell &cell)
    {
      const bool is_simplex = cell.n_vertices == mesh.dim + 1;
      double least = HUGE_VAL;
      double most = -HUGE_VAL;
      for (unsigned v = 0; v < (is_simplex ? 1 : cell.n_vertices); ++v)
      {
        std::array<Coordinates, 3> ends{};
        double sign = 1;
        for (unsigned e = 0; e < mesh.dim; ++e)
        {
          ends[e] = mesh.vertices[cell.vertices[is_simplex ? e + 1 : v ^ 1U << e]];
          sign *= (v >> e & 1U) != 0 ? -1 : 1;
        }
        const double sine = sign * sine_between(mesh.vertices[cell.vertices[v]], ends, mesh.dim);
        if (std::isnan(sine))
          reject_cell(mesh, cell, "is flat: two of its vertices coincide");
        least = std::min(least, sine);
        most = std::max(most, sine);
      }
      constexpr double round_off = 1e-12;
      if (std::max(most, -least) < round_off)
        reject_cell(mesh, cell, "is flat");
      if (std::min(most, -least) > 1e-6)
        reject_cell(mesh, cell, "is inverted at one of its corners");
      if (most > -least)
        return false;
      for (unsigned v = 0; v < (is_simplex ? 2 : cell.n_vertices); v += 2)
        std::swap(cell.vertices[v], cell.vertices[v + 1]);
      return true;
    }

    /// Orients the cells, finds the boundary, and checks that neighbours lie on either side of
    /// their face.
    void connect(MeshFile &mesh)
    {
      std::vector<bool> was_mirrored;
      // The faces are sorted by counting their first vertices, and then within each such run.
      std::vector<std::size_t> ends(mesh.vertices.size() + 1, 0);
      for (Cell &cell : mesh.cells)
      {
        was_mirrored.push_back(orient(mesh, cell));
        for (const MeshFile::FaceKey &face : mesh.faces_of(cell))
          ++ends[face[0] + 1];
      }
      std::partial_sum(ends.begin(), ends.end(), ends.begin());
      std::vector<std::pair<MeshFile::FaceKey, unsigned>> faces(ends.back());
      for (unsigned k = 0; k < mesh.cells.size(); ++k)
        for (const MeshFile::FaceKey &face : mesh.faces_of(mesh.cells[k]))
          faces[ends[face[0]]++] = {face, k};
      for (std::size_t vertex = 0; vertex < mesh.vertices.size(); ++vertex)
        std::sort(faces.data() + (vertex > 0 ? ends[vertex - 1] : 0), faces.data() + ends[vertex]);
      const bool most_were_mirrored =
        2 * std::size_t(std::count(was_mirrored.begin(), was_mirrored.end(), true)) >
        mesh.cells.size();

      std::map<MeshFile::FaceKey, unsigned> boundary;
      for (std::size_t k = 0; k < faces.size(); ++k)
      {
        const MeshFile::FaceKey &face = faces[k].first;
        if (k + 1 == faces.size() || faces[k + 1].first != face)
        {
          const auto tagged = mesh.boundary_ids.find(face);
          boundary.emplace_hint(boundary.end(), face,
                                tagged != mesh.boundary_ids.end() ? tagged->second : 0);
          continue;
        }
        const unsigned first = faces[k].second;
        const unsigned second = faces[++k].second;
        if (k + 1 < faces.size() && faces[k + 1].first == face)
          reject_cell(mesh, mesh.cells[first], "has a face that more than two cells share");
        const auto side = [&](const unsigned cell) {
          std::array<Coordinates, 3> ends = {centre_of(mesh, mesh.cells[cell])};
          for (unsigned e = 1; e < mesh.dim; ++e)
            ends[e] = mesh.vertices[face[e]];
          return sine_between(mesh.vertices[face[0]], ends, mesh.dim) > 0;
        };
        // A face of four vertices need not be plane; there, a fold shows in the corners.
        if (face[3] == -1U && side(first) == side(second))
          reject_cell(mesh, mesh.cells[was_mirrored[first] != most_were_mirrored ? first : second],
                      "is inverted: it overlaps its neighbour");
      }
      mesh.boundary_ids = std::move(boundary);
    }

    /// By recursive bisection, so that any range of the list is a compact piece.
    void sort_cells(MeshFile &mesh)
    {
      using Placed = std::pair<Coordinates, unsigned>;
      std::vector<Placed> all;
      all.reserve(mesh.cells.size());
      for (const Cell &cell : mesh.cells)
        all.emplace_back(centre_of(mesh, cell), all.size());
      const std::function<void(Placed *, Placed *)> bisect = [&](Placed *first, Placed *last) {
        if (last - first < 3)
          return;
        unsigned longest = 0;
        double length = 0;
        for (unsigned d = 0; d < mesh.dim; ++d)
        {
          const auto [low, high] = std::minmax_element(
            first, last, [d](const Placed &a, const Placed &b) { return a.first[d] < b.first[d]; });
          if (high->first[d] - low->first[d] > length)
          {
            length = high->first[d] - low->first[d];
            longest = d;
          }
        }
        Placed *const middle = first + (last - first) / 2;
        std::nth_element(first, middle, last, [longest](const Placed &a, const Placed &b) {
          return a.first[longest] < b.first[longest];
        });
        bisect(first, middle);
        bisect(middle, last);
      };
      bisect(all.data(), all.data() + all.size());
      const std::vector<Cell> unsorted = mesh.cells;
      for (std::size_t k = 0; k < all.size(); ++k)
        mesh.cells[k] = unsorted[all[k].second];
    }

    /// Gives every id its number for a name, and leaves in a name the ids that occur.
    void complete_names(PartNames &names, const std::set<unsigned> &ids)
    {
      std::set<unsigned> unnamed = ids;
      for (auto &[name, of_name] : names)
        for (auto id = of_name.begin(); id != of_name.end();)
        {
          unnamed.erase(*id);
          id = ids.count(*id) > 0 ? std::next(id) : of_name.erase(id);
        }
      for (const unsigned id : unnamed)
        names[std::to_string(id)].insert(id);
    }

    MeshFile read_by_extension(const std::filesystem::path &path, const unsigned dim,
                               [[maybe_unused]] std::vector<PeriodicLink> &links)
    {
      if (lower_case(path.extension().string()).rfind(".msh", 0) != 0)
        return read_with_dealii(path, dim);
#ifdef RASPEN_WITH_GMSH
      return read_with_gmsh(path, links);
#else
      throw InputError("this build of raspen lacks Gmsh's library, which reads such files. Install "
                       "it (libgmsh-dev on Debian and Ubuntu) and build raspen again, or save the "
                       "mesh in a format that deal.II reads, such as .vtk, .inp or .unv");
#endif
    }

    MeshFile read_anew(const std::filesystem::path &path, const unsigned dim,
                       const bool wants_simplices)
    {
      std::vector<PeriodicLink> links;
      MeshFile mesh = read_by_extension(path, dim, links);
      if (mesh.cells.empty())
        throw InputError("it has no cells");
      flatten(mesh);
      make_one_type(mesh, wants_simplices);
      connect(mesh);
      sort_cells(mesh);
      if (const std::optional<Coordinates> point = point_in_two_cells(mesh))
        mesh.warnings.push_back(
          "its cells overlap, as at " + point_text(*point, mesh.dim) +
          ", so that region counts twice and its layers are not coupled there. In Gmsh, join the "
          "shapes with BooleanFragments, or cut one out of the other");

      std::set<unsigned> ids;
      for (const auto &face : mesh.boundary_ids)
        ids.insert(face.second);
      complete_names(mesh.boundary_names, ids);
      add_periodic_sides(mesh, links);
      ids.clear();
      for (const Cell &cell : mesh.cells)
        ids.insert(cell.material);
      complete_names(mesh.material_names, ids);
      for (std::string &warning : mesh.warnings)
        warning.insert(0, path.filename().string() + ": ");
      return mesh;
    }
  } // namespace

  MeshFile::FaceKey face_key(std::vector<unsigned> vertices)
  {
    std::sort(vertices.begin(), vertices.end());
    vertices.resize(4, -1);
    return {vertices[0], vertices[1], vertices[2], vertices[3]};
  }

  MeshFile::NodeKey node_key(std::vector<unsigned> vertices)
  {
    std::sort(vertices.begin(), vertices.end());
    MeshFile::NodeKey key{};
    vertices.resize(key.size(), -1);
    std::copy(vertices.begin(), vertices.end(), key.begin());
    return key;
  }

  MeshFile::FaceList MeshFile::faces_of(const Cell &cell) const
  {
    const auto [a, b, c, d, e, f, g, h] = cell.vertices;
    constexpr unsigned none = -1;
    FaceList faces;
    if (cell.n_vertices == 3)
      faces = {{a, b, none, none}, {b, c, none, none}, {c, a, none, none}};
    else if (cell.n_vertices == 4 && dim == 3)
      faces = {{a, b, c, none}, {a, b, d, none}, {a, c, d, none}, {b, c, d, none}};
    else
      for (unsigned face = 0; face < 2 * dim; ++face)
      {
        faces.push_back({none, none, none, none});
        for (unsigned v = 0, k = 0; v < cell.n_vertices; ++v)
          if ((v >> face / 2 & 1U) == face % 2)
            faces.back()[k++] = cell.vertices[v];
      }
    for (FaceKey &face : faces)
      std::sort(face.begin(), face.end());
    return faces;
  }

  std::shared_ptr<const MeshFile> read_mesh_file(const std::filesystem::path &path,
                                                 const unsigned dim, const bool wants_simplices)
  {
    std::error_code error;
    const auto changed = std::filesystem::last_write_time(path, error);
    if (error || !std::filesystem::is_regular_file(path))
      throw InputError("cannot read " + quote(path.string()) + ": " +
                       (error ? error.message() : "it is not a file"));

    // A run reads its settings many times, and a sweep more often still.
    static std::tuple<std::filesystem::path, std::filesystem::file_time_type, unsigned, bool>
      last_question;
    static std::shared_ptr<const MeshFile> last;
    if (const std::tuple question(path, changed, dim, wants_simplices); question != last_question)
      try
      {
        last = std::make_shared<const MeshFile>(read_anew(path, dim, wants_simplices));
        last_question = question;
      }
      catch (const InputError &problem)
      {
        throw InputError(quote(path.filename().string()) + ": " + problem.what());
      }
    return last;
  }
} // namespace Raspen::internal
