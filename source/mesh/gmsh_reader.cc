#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/mesh/internal/gmsh_entities.h>
#include <raspen/mesh/internal/mesh_file.h>

#include <gmsh.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <sstream>
#include <unordered_map>

namespace Raspen::internal
{
  namespace
  {
    /// Gmsh runs what is not a mesh as a script, and also a file of options that lies beside a
    /// mesh. So it gets only a copy that starts like a mesh, in a directory of its own.
    class SafeCopy
    {
    public:
      SafeCopy(const std::filesystem::path &original, std::vector<std::string> &warnings)
      {
        std::ifstream stream(original, std::ios::binary);
        if (!stream)
          throw InputError(std::string("cannot read it: ") + std::strerror(errno));
        std::ostringstream bytes;
        bytes << stream.rdbuf();
        std::string text = bytes.str();
        text.erase(0, text.find_first_not_of("\xEF\xBB\xBF \t\r\n"));
        if (text.rfind("$Comments", 0) == 0)
          text.erase(0, text.find("$MeshFormat"));

        std::istringstream header(text.substr(0, 100));
        std::string mark;
        double version = 0;
        int is_binary = 0;
        if (!(header >> mark >> version >> is_binary) || mark != "$MeshFormat")
          throw InputError("it does not start with $MeshFormat, so it is no mesh in Gmsh's format "
                           "2 or 4; a script is never run, so mesh that with gmsh first");
        const std::size_t end = text.rfind("$EndElements");
        if (end == std::string::npos)
          throw InputError("it has no $EndElements, so it is cut short or has no cells");
        if (text.find("$Periodic", end) != std::string::npos)
          warnings.emplace_back(
            "its $Periodic section is ignored; those sides are boundaries like any other");
        // Some programs write the names last. Data on the mesh is of no use here.
        const std::size_t names = text.find("$PhysicalNames", end);
        const std::string late_names =
          names == std::string::npos
            ? ""
            : text.substr(names, text.find("$EndPhysicalNames", names) - names) +
                "$EndPhysicalNames\n";
        text = text.substr(0, end) + "$EndElements\n" + late_names;
        if (version < 3)
          text = with_groups_for_entities(text, is_binary == 0 ? GmshEncoding::text
                                                               : GmshEncoding::binary);

        std::string pattern = std::filesystem::temp_directory_path() / "raspen-XXXXXX";
        if (mkdtemp(pattern.data()) == nullptr)
          throw Error("cannot make a temporary directory: " + std::string(std::strerror(errno)));
        path = std::filesystem::path(pattern) / "mesh.msh";
        if (!(std::ofstream(path, std::ios::binary) << text).flush())
        {
          remove();
          throw Error("cannot write a temporary copy of the mesh");
        }
      }

      SafeCopy(const SafeCopy &) = delete;
      SafeCopy &operator=(const SafeCopy &) = delete;
      ~SafeCopy() { remove(); }

      std::filesystem::path path;

    private:
      void remove() const
      {
        std::error_code ignored;
        std::filesystem::remove_all(path.parent_path(), ignored);
      }
    };

    using Groups = std::set<int>;

    /// Takes the elements of Gmsh's current model.
    class Reader
    {
    public:
      explicit Reader(MeshFile &mesh) : mesh(mesh) {}

      void read()
      {
        std::vector<std::size_t> tags;
        std::vector<double> coordinates;
        std::vector<double> unused;
        gmsh::model::mesh::getNodes(tags, coordinates, unused, -1, -1, false, false);
        for (std::size_t k = 0; k < tags.size(); ++k)
          positions[tags[k]] = {coordinates[3 * k], coordinates[3 * k + 1], coordinates[3 * k + 2]};

        std::vector<Element> cells;
        for (mesh.dim = 3; (cells = elements(mesh.dim)).empty();)
          if (--mesh.dim == 0)
            return;
        const std::vector<unsigned> materials = ids_of(cells, mesh.dim, mesh.material_names);
        for (std::size_t k = 0; k < cells.size(); ++k)
        {
          MeshFile::Cell &cell = mesh.cells.emplace_back();
          cell.material = materials[k];
          cell.n_vertices = cells[k].nodes.size();
          for (unsigned v = 0; v < cell.n_vertices; ++v)
            cell.vertices[v] = vertex(cells[k].nodes[v]);
          // Gmsh goes around a quadrilateral, and deal.II row by row.
          for (unsigned v = 2; cell.n_vertices > mesh.dim + 1 && v < cell.n_vertices; v += 4)
            std::swap(cell.vertices[v], cell.vertices[v + 1]);
        }

        const std::vector<Element> faces = elements(mesh.dim - 1);
        const std::vector<unsigned> ids = ids_of(faces, mesh.dim - 1, mesh.boundary_names);
        for (std::size_t k = 0; k < faces.size(); ++k)
        {
          std::vector<unsigned> on_it;
          for (const std::size_t node : faces[k].nodes)
            on_it.push_back(numbers.count(node) > 0 ? numbers[node] : -1);
          mesh.boundary_ids[face_key(on_it)] = ids[k];
        }
        if (const auto n = std::count_if(cells.begin(), cells.end(),
                                         [](const Element &cell) { return cell.is_repeated; });
            n > 0)
          mesh.warnings.push_back(std::to_string(n) +
                                  " cell(s) are listed more than once, so that they overlap; the "
                                  "duplicates are dropped");
        if (has_higher_order)
          mesh.warnings.emplace_back("its cells are of a higher order; the mid nodes are dropped, "
                                     "and the edges are straight");
      }

    private:
      struct Element
      {
        std::vector<std::size_t> nodes;
        Groups groups;
        std::size_t tag = 0;
        /// Whether it is listed again, and not for the sake of another group.
        bool is_repeated = false;
      };

      /// Format 2 lists an element once for each of its groups; here it comes once.
      std::vector<Element> elements(const int dim)
      {
        std::vector<Element> result;
        std::map<std::vector<std::size_t>, std::size_t> known;
        gmsh::vectorpair entities;
        gmsh::model::getEntities(entities, dim);
        for (const auto &entity : entities)
        {
          std::vector<int> groups;
          std::vector<int> types;
          std::vector<std::vector<std::size_t>> tags;
          std::vector<std::vector<std::size_t>> nodes;
          gmsh::model::getPhysicalGroupsForEntity(dim, entity.second, groups);
          gmsh::model::mesh::getElements(types, tags, nodes, dim, entity.second);
          for (std::size_t t = 0; t < types.size(); ++t)
          {
            std::string name;
            int of_dim = 0;
            int order = 0;
            int n_nodes = 0;
            int n_vertices = 0;
            std::vector<double> unused;
            gmsh::model::mesh::getElementProperties(types[t], name, of_dim, order, n_nodes, unused,
                                                    n_vertices);
            if (n_vertices != dim + 1 && n_vertices != 1 << dim)
              throw InputError(
                "it has cells of the type " + name +
                "; there may be triangles, quadrilaterals, tetrahedra and hexahedra");
            has_higher_order |= order > 1;
            for (auto first = nodes[t].begin(); first != nodes[t].end(); first += n_nodes)
            {
              const std::size_t tag = tags[t][(first - nodes[t].begin()) / n_nodes];
              std::vector<std::size_t> key(first, first + n_vertices);
              std::sort(key.begin(), key.end());
              const auto [found, is_new] = known.emplace(std::move(key), result.size());
              if (is_new)
                result.push_back({{first, first + n_vertices}, {}, tag});
              Element &element = result[found->second];
              const std::size_t n_groups = element.groups.size();
              for (const int group : groups)
                if (group != 0)
                  element.groups.insert(std::abs(group));
              // A partitioned file has its ghost cells once more, in no group.
              const bool is_ghost = groups.empty() && tag == element.tag;
              element.is_repeated |= !is_new && !is_ghost && element.groups.size() == n_groups;
            }
          }
        }
        return result;
      }

      /// An element's id is the number of its group, or 0. Each combination of several groups gets
      /// a new one.
      static std::vector<unsigned> ids_of(const std::vector<Element> &elements, const int dim,
                                          PartNames &names)
      {
        std::map<Groups, unsigned> ids;
        unsigned next = 1;
        for (const Element &element : elements)
        {
          ids[element.groups] = element.groups.empty() ? 0 : *element.groups.rbegin();
          next = std::max(next, ids[element.groups] + 1);
        }
        PartNames by_number;
        for (auto &[groups, id] : ids)
        {
          id = groups.size() > 1 ? next++ : id;
          for (const int group : groups)
          {
            std::string name;
            gmsh::model::getPhysicalName(dim, group, name);
            by_number[std::to_string(group)].insert(id);
            if (!name.empty())
              names[name].insert(id);
          }
        }
        // A name that looks like a number wins over that number.
        names.merge(by_number);
        std::vector<unsigned> result;
        for (const Element &element : elements)
          result.push_back(ids[element.groups]);
        return result;
      }

      unsigned vertex(const std::size_t node)
      {
        const auto [found, is_new] = numbers.emplace(node, mesh.vertices.size());
        if (is_new)
          mesh.vertices.push_back(positions.at(node));
        return found->second;
      }

      MeshFile &mesh;
      std::unordered_map<std::size_t, Coordinates> positions;
      std::unordered_map<std::size_t, unsigned> numbers;
      bool has_higher_order = false;
    };

    struct GmshSession
    {
      GmshSession()
      {
        gmsh::initialize(0, nullptr, false);
        gmsh::option::setNumber("General.Terminal", 0);
      }
      GmshSession(const GmshSession &) = delete;
      GmshSession &operator=(const GmshSession &) = delete;
      ~GmshSession() { gmsh::finalize(); }
    };
  } // namespace

  MeshFile read_with_gmsh(const std::filesystem::path &path)
  {
    MeshFile mesh;
    const GmshSession session;
    const SafeCopy copy(path, mesh.warnings);
    try
    {
      gmsh::merge(copy.path);
      Reader(mesh).read();
    }
    catch (const Error &)
    {
      throw;
    }
    catch (const std::bad_alloc &)
    {
      throw InputError("it is damaged, or too large for the memory");
    }
    catch (...)
    {
      std::string cause;
      gmsh::logger::getLastError(cause);
      throw InputError(
        "Gmsh cannot read it" +
        (cause.empty() || cause.find("mesh.msh") != std::string::npos ? "" : ": " + cause));
    }
    return mesh;
  }
} // namespace Raspen::internal
