// Turns Gmsh's links into sides. A link tells which faces are copies; their originals are found by
// their place, since a file need not list all pairs of nodes.
#include <raspen/base/errors.h>
#include <raspen/mesh/internal/periodic_links.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    using FaceKey = MeshFile::FaceKey;
    using Vertices = std::set<unsigned>;
    /// For each face that is a copy, its original.
    using Matches = std::map<FaceKey, FaceKey>;

    /// What a file's digits and Gmsh's geometry may be off by, relative to the size of the mesh.
    constexpr double slack = 1e-6;

    double distance(const Coordinates &a, const Coordinates &b)
    {
      return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
    }

    Motion inverse(const Motion &motion)
    {
      Motion back;
      for (unsigned i = 0; i < 3; ++i)
        for (unsigned j = 0; j < 3; ++j)
        {
          back.matrix[i][j] = motion.matrix[j][i];
          back.shift[i] -= motion.matrix[j][i] * motion.shift[j];
        }
      return back;
    }

    bool is_rigid(const Motion &motion)
    {
      const Motion turn = {motion.matrix, {}};
      for (unsigned d = 0; d < 3; ++d)
        if (distance(turn(turn.matrix[d]), Motion().matrix[d]) > slack)
          return false;
      return true;
    }

    [[noreturn]] void reject(const PeriodicLink &link, const std::string &problem)
    {
      const std::array<std::string, 4> kinds = {"point ", "curve ", "surface ", "volume "};
      throw InputError("the link of " + kinds[link.dim] + std::to_string(link.copy) + " to " +
                       kinds[link.dim] + std::to_string(link.original) + " " + problem);
    }

    /// The vertices that the link knows to be copies.
    Vertices copies_of(const PeriodicLink &link)
    {
      Vertices copies = link.vertices;
      for (const PeriodicLink::Pair &pair : link.pairs)
        copies.insert(pair.copy);
      return copies;
    }

    bool covers(const Matches &matches, Vertices vertices)
    {
      for (const auto &match : matches)
        for (const unsigned vertex : match.first)
          vertices.erase(vertex);
      return vertices.empty();
    }

    /// Finds the faces of the boundary by their place.
    class Boundary
    {
    public:
      explicit Boundary(const MeshFile &mesh) : mesh(mesh)
      {
        for (const auto &face : mesh.boundary_ids)
          by_height.emplace(height(corners(face.first, Motion())), face.first);
        for (const Coordinates &vertex : mesh.vertices)
          tolerance = std::max(tolerance, slack * distance(vertex, mesh.vertices[0]));
      }

      /// All of them, or those with only such vertices.
      std::set<FaceKey> faces(const std::optional<Vertices> &among = {}) const
      {
        std::set<FaceKey> result;
        const auto is_among = [&](const unsigned v) { return v == -1U || among->count(v) > 0; };
        for (const auto &[face, id] : mesh.boundary_ids)
          if (!among || std::all_of(face.begin(), face.end(), is_among))
            result.insert(result.end(), face);
        return result;
      }

      /// Leaves out the faces that are not on the boundary, or have no original there.
      Matches match(const std::set<FaceKey> &copies, const Motion &motion) const
      {
        Matches matches;
        const Motion back = inverse(motion);
        for (const FaceKey &copy : copies)
          if (mesh.boundary_ids.count(copy) > 0)
            if (const std::optional<FaceKey> original = image(copy, back))
              matches.emplace_hint(matches.end(), copy, *original);
        return matches;
      }

      /// The distance within which two points are one.
      double tolerance = 0;

    private:
      std::vector<Coordinates> corners(const FaceKey &face, const Motion &motion) const
      {
        std::vector<Coordinates> points;
        for (const unsigned vertex : face)
          if (vertex != -1U)
            points.push_back(motion(mesh.vertices[vertex]));
        return points;
      }

      /// Of the centre, in a direction to which no side is likely to be normal.
      static double height(const std::vector<Coordinates> &points)
      {
        double sum = 0;
        for (const Coordinates &x : points)
          sum += 0.7390851 * x[0] + 0.5671433 * x[1] + 0.3183099 * x[2];
        return sum / points.size();
      }

      std::optional<FaceKey> image(const FaceKey &face, const Motion &motion) const
      {
        const std::vector<Coordinates> points = corners(face, motion);
        // The faces of a boundary layer may be thinner than the tolerance.
        double reach = tolerance;
        for (unsigned i = 0; i < points.size(); ++i)
          for (unsigned j = 0; j < i; ++j)
            reach = std::min(reach, distance(points[i], points[j]) / 4);
        const double centre = height(points);
        for (auto other = by_height.lower_bound(centre - reach);
             other != by_height.end() && other->first <= centre + reach; ++other)
        {
          const std::vector<Coordinates> others = corners(other->second, Motion());
          const auto is_corner = [&](const Coordinates &x) {
            return std::any_of(others.begin(), others.end(),
                               [&](const Coordinates &y) { return distance(x, y) <= reach; });
          };
          if (other->second != face && std::all_of(points.begin(), points.end(), is_corner))
            return other->second;
        }
        return {};
      }

      const MeshFile &mesh;
      std::multimap<double, FaceKey> by_height;
    };

    /// All faces that one motion joins.
    struct Seam
    {
      Motion motion;
      Matches matches;
    };

    class SeamFinder
    {
    public:
      SeamFinder(const MeshFile &mesh, const std::vector<PeriodicLink> &links)
        : mesh(mesh), links(links), boundary(mesh)
      {
        for (const PeriodicLink &link : links)
          if (!is_of_faces(link))
            for (const PeriodicLink::Pair &pair : link.pairs)
              of_other_links.insert({unsigned(pair.copy), unsigned(pair.original)});
      }

      std::vector<Seam> find()
      {
        const bool has_links_of_faces = std::any_of(
          links.begin(), links.end(), [&](const PeriodicLink &link) { return is_of_faces(link); });
        for (const PeriodicLink &link : links)
          // Gmsh also lists the links in a part of the geometry that it has not saved.
          if (is_of_faces(link) == has_links_of_faces &&
              !(copies_of(link).empty() && link.faces.empty()))
          {
            const Motion motion = motion_of(link);
            add(link, motion, has_links_of_faces ? side(link, motion) : side_at(link, motion));
          }
        if (seams.empty())
          throw InputError("none of its links joins two sides of the boundary");
        return seams;
      }

    private:
      bool is_of_faces(const PeriodicLink &link) const { return link.dim + 1 == mesh.dim; }

      Motion motion_of(const PeriodicLink &link) const
      {
        for (const PeriodicLink::Pair &pair : link.pairs)
          if (pair.copy == -1U || pair.original == -1U)
            reject(link, "pairs a vertex with a node that is no vertex of a cell");
        const auto fits = [&](const Motion &motion) {
          return std::all_of(link.pairs.begin(), link.pairs.end(), [&](const auto &pair) {
            return distance(motion(mesh.vertices[pair.original]), mesh.vertices[pair.copy]) <=
                   boundary.tolerance;
          });
        };
        if (link.motion)
        {
          if (!is_rigid(*link.motion))
            reject(link, "has a transformation that stretches or shears");
          // The format does not say which way it goes.
          for (const Motion &motion : {*link.motion, inverse(*link.motion)})
            if (fits(motion))
              return motion;
          reject(link, "has a transformation that does not fit its pairs of nodes");
        }
        if (link.pairs.empty())
          reject(link, "has neither a transformation nor pairs of nodes");
        Motion translation;
        for (unsigned d = 0; d < 3; ++d)
          translation.shift[d] =
            mesh.vertices[link.pairs[0].copy][d] - mesh.vertices[link.pairs[0].original][d];
        if (!fits(translation))
          reject(link, "has no transformation, and its pairs of nodes are no translation");
        return translation;
      }

      Matches side(const PeriodicLink &link, const Motion &motion) const
      {
        const Vertices copies = copies_of(link);
        Matches matches = boundary.match(link.faces, motion);
        const bool has_odd_face = matches.size() < link.faces.size();
        // A file has the faces only if they are in a physical group.
        if (!covers(matches, copies))
        {
          // Some list the nodes on the rim of a side only with the links of a lower dimension.
          Vertices among = copies;
          if (std::none_of(copies.begin(), copies.end(),
                           [&](const unsigned v) { return of_other_links.count(v) > 0; }))
            among.insert(of_other_links.begin(), of_other_links.end());
          matches = boundary.match(boundary.faces(among), motion);
        }
        if (has_odd_face || !covers(matches, copies))
          reject(link, "joins sides whose faces differ, or that are not on the boundary");
        return matches;
      }

      /// The side on which a link of another dimension lies. There is none if it joins opposite
      /// corners.
      Matches side_at(const PeriodicLink &link, const Motion &motion) const
      {
        for (const std::set<FaceKey> &faces : {boundary.faces(of_other_links), boundary.faces()})
          if (Matches matches = boundary.match(faces, motion); covers(matches, copies_of(link)))
            return matches;
        return {};
      }

      Seam &seam_for(const Motion &motion)
      {
        for (Seam &seam : seams)
        {
          bool is_same = distance(seam.motion.shift, motion.shift) <= 1e-4 * boundary.tolerance;
          for (unsigned d = 0; d < 3; ++d)
            is_same &= distance(seam.motion.matrix[d], motion.matrix[d]) <= 1e-4 * slack;
          if (is_same)
            return seam;
        }
        return seams.emplace_back(Seam{motion, {}});
      }

      void add(const PeriodicLink &link, const Motion &motion, const Matches &matches)
      {
        for (const auto &[copy, original] : matches)
        {
          if (const auto known = partners.find(copy);
              known != partners.end() && known->second == original)
            continue;
          if (!partners.emplace(copy, original).second || !partners.emplace(original, copy).second)
            reject(link, "has a side that is joined to another one too");
          seam_for(motion).matches.emplace(copy, original);
        }
      }

      const MeshFile &mesh;
      const std::vector<PeriodicLink> &links;
      const Boundary boundary;
      Vertices of_other_links;
      std::map<FaceKey, FaceKey> partners;
      std::vector<Seam> seams;
    };

    void number_sides(MeshFile &mesh, const std::vector<Seam> &seams)
    {
      unsigned next = 0;
      for (const auto &face : mesh.boundary_ids)
        next = std::max(next, face.second + 1);
      // From the old ids on one side to the new ones.
      using NewIds = std::map<unsigned, unsigned>;
      const auto renumber = [&](const FaceKey &face, NewIds &new_ids) {
        unsigned &id = mesh.boundary_ids.at(face);
        if (new_ids.emplace(id, next).second)
        {
          for (auto &name : mesh.boundary_names)
            if (name.second.count(id) > 0)
              name.second.insert(next);
          ++next;
        }
        return id = new_ids[id];
      };
      for (const Seam &seam : seams)
      {
        PeriodicSides &sides = mesh.periodic.emplace_back();
        sides.motion = seam.motion;
        NewIds of_first;
        NewIds of_second;
        for (const auto &[copy, original] : seam.matches)
        {
          sides.first.insert(renumber(original, of_first));
          sides.second.insert(renumber(copy, of_second));
        }
      }

      std::set<unsigned> in_use;
      for (const auto &face : mesh.boundary_ids)
        in_use.insert(face.second);
      for (auto &[name, ids] : mesh.boundary_names)
        for (auto id = ids.begin(); id != ids.end();)
          id = in_use.count(*id) > 0 ? std::next(id) : ids.erase(id);
    }
  } // namespace

  void add_periodic_sides(MeshFile &mesh, const std::vector<PeriodicLink> &links)
  {
    if (links.empty())
      return;
    try
    {
      const std::vector<Seam> seams = SeamFinder(mesh, links).find();
      number_sides(mesh, seams);
    }
    catch (const InputError &problem)
    {
      mesh.warnings.push_back(periodic_section_warning(problem.what()));
    }
  }

  std::string periodic_section_warning(const std::string &cause)
  {
    return "its $Periodic section cannot be used: " + cause;
  }
} // namespace Raspen::internal
