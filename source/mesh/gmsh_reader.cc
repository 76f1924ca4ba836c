#include <raspen/base/errors.h>
#include <raspen/mesh/internal/gmsh_copy.h>
#include <raspen/mesh/internal/mesh_file.h>

#include <gmsh.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// What a motion in space does to the plane or the line through a point, once that is moved to
    /// the origin.
    Motion flattened(const Motion &motion, const unsigned dim, Coordinates point)
    {
      std::fill_n(point.begin(), dim, 0.);
      Motion result;
      std::copy_n(motion(point).begin(), dim, result.shift.begin());
      for (unsigned row = 0; row < dim; ++row)
        std::copy_n(motion.matrix[row].begin(), dim, result.matrix[row].begin());
      return result;
    }

    using Groups = std::set<int>;

    /// Takes the elements of Gmsh's current model.
    class Reader
    {
    public:
      Reader(MeshFile &mesh, const GmshCopy &copy) : mesh(mesh), copy(copy) {}

      void read(std::vector<PeriodicLink> &links)
      {
        std::vector<std::size_t> tags;
        std::vector<double> coordinates;
        std::vector<double> unused;
        gmsh::model::mesh::getNodes(tags, coordinates, unused, -1, -1, false, false);
        known_nodes.reserve(tags.size());
        for (std::size_t k = 0; k < tags.size(); ++k)
          known_nodes[tags[k]].position = {coordinates[3 * k], coordinates[3 * k + 1],
                                           coordinates[3 * k + 2]};

        std::vector<Element> cells;
        for (mesh.dim = 3; (cells = elements(mesh.dim)).empty();)
          if (--mesh.dim == 0)
            return;
        const std::vector<unsigned> materials = ids_of(cells, mesh.dim, mesh.material_names);
        for (std::size_t k = 0; k < cells.size(); ++k)
        {
          MeshFile::Cell &cell = mesh.cells.emplace_back();
          cell.material = materials[k];
          cell.n_vertices = cells[k].n_nodes;
          for (unsigned v = 0; v < cell.n_vertices; ++v)
            cell.vertices[v] = vertex(cells[k].nodes[v]);
          // Gmsh goes around a quadrilateral, and deal.II row by row.
          for (unsigned v = 2; cell.n_vertices > mesh.dim + 1 && v < cell.n_vertices; v += 4)
            std::swap(cell.vertices[v], cell.vertices[v + 1]);
        }

        const std::vector<Element> faces = elements(mesh.dim - 1);
        const std::vector<unsigned> ids = ids_of(faces, mesh.dim - 1, mesh.boundary_names);
        std::map<int, std::set<MeshFile::FaceKey>> by_entity;
        for (std::size_t k = 0; k < faces.size(); ++k)
        {
          std::vector<unsigned> on_it;
          for (unsigned v = 0; v < faces[k].n_nodes; ++v)
            on_it.push_back(number_of(faces[k].nodes[v]));
          mesh.boundary_ids[face_key(on_it)] = ids[k];
          if (!copy.links.empty() && std::count(on_it.begin(), on_it.end(), -1U) == 0)
            by_entity[entity_in_file(mesh.dim - 1, faces[k].entity, faces[k].tag)].insert(
              face_key(on_it));
        }
        for (const PeriodicLink &link : copy.links)
          links.push_back(in_mesh(link, by_entity[link.copy]));
        if (const auto n = std::count_if(cells.begin(), cells.end(),
                                         [](const Element &cell) { return cell.is_repeated; });
            n > 0)
          mesh.warnings.push_back(std::to_string(n) +
                                  " cell(s) are listed more than once, so that they overlap; the "
                                  "duplicates are dropped");
        if (highest_order == 2)
          read_mid_nodes();
        if (highest_order > 2)
          mesh.warnings.emplace_back(
            "its cells are of an order above 2; the mid nodes are dropped, "
            "and the edges are straight");
      }

    private:
      struct Element
      {
        /// The tags of its vertices.
        const std::size_t *nodes = nullptr;
        unsigned n_nodes = 0;
        const Groups *groups = nullptr;
        std::size_t tag = 0;
        int entity = 0;
        bool is_ungrouped = false;
        /// Whether it is listed again, and not for the sake of another group.
        bool is_repeated = false;
      };

      /// Format 2 lists an element once for each of its groups; here it comes once.
      std::vector<Element> elements(const int dim)
      {
        std::vector<Element> listed;
        gmsh::vectorpair entities;
        gmsh::model::getEntities(entities, dim);
        for (const auto &entity : entities)
        {
          std::vector<int> numbers;
          std::vector<int> types;
          std::vector<std::vector<std::size_t>> tags;
          std::vector<std::vector<std::size_t>> nodes;
          gmsh::model::getPhysicalGroupsForEntity(dim, entity.second, numbers);
          gmsh::model::mesh::getElements(types, tags, nodes, dim, entity.second);
          Groups groups;
          for (const int group : numbers)
            if (group != 0)
              groups.insert(std::abs(group));
          const Groups *const shared = &*known_groups.insert(groups).first;
          for (std::size_t t = 0; t < types.size(); ++t)
          {
            const GmshElementType type = gmsh_element_type(types[t]);
            if (type.n_vertices != dim + 1 && type.n_vertices != 1 << dim)
              throw InputError(
                "it has cells of the type " + type.name +
                "; there may be triangles, quadrilaterals, tetrahedra and hexahedra");
            highest_order = std::max(highest_order, type.order);
            const std::vector<std::size_t> &kept = node_lists.emplace_back(std::move(nodes[t]));
            for (std::size_t k = 0; k < tags[t].size(); ++k)
              listed.push_back({&kept[k * type.n_nodes], static_cast<unsigned>(type.n_vertices),
                                shared, tags[t][k], entity.second, numbers.empty()});
          }
        }
        return merged(std::move(listed));
      }

      std::vector<Element> merged(std::vector<Element> listed)
      {
        // Sorted by a sum that the order of the vertices does not change, the copies of an element
        // meet.
        std::vector<std::pair<std::uint64_t, std::size_t>> sums(listed.size());
        for (std::size_t k = 0; k < listed.size(); ++k)
        {
          sums[k].second = k;
          for (unsigned v = 0; v < listed[k].n_nodes; ++v)
          {
            const std::uint64_t mixed = listed[k].nodes[v] * 0x9e3779b97f4a7c15U;
            sums[k].first += mixed * (mixed >> 32U);
          }
        }
        std::sort(sums.begin(), sums.end());
        for (std::size_t k = 1; k < sums.size(); ++k)
          for (std::size_t l = k; l > 0 && sums[l - 1].first == sums[k].first; --l)
          {
            Element &first = listed[sums[l - 1].second];
            Element &copy = listed[sums[k].second];
            if (first.n_nodes != copy.n_nodes ||
                !std::is_permutation(first.nodes, first.nodes + first.n_nodes, copy.nodes))
              continue;
            Groups both = *first.groups;
            both.insert(copy.groups->begin(), copy.groups->end());
            // A partitioned file has its ghost cells once more, in no group.
            first.is_repeated |=
              !(copy.is_ungrouped && copy.tag == first.tag) && both == *first.groups;
            first.groups = &*known_groups.insert(both).first;
            copy.n_nodes = 0;
            break;
          }
        listed.erase(std::remove_if(listed.begin(), listed.end(),
                                    [](const Element &element) { return element.n_nodes == 0; }),
                     listed.end());
        return listed;
      }

      int entity_in_file(const int dim, const int entity, const std::size_t element) const
      {
        if (copy.former_entities)
        {
          const auto found = copy.former_entities->find(element);
          return found != copy.former_entities->end() ? found->second : 0;
        }
        // A partitioned file has the elements in pieces of the entities.
        int parent_dim = -1;
        int parent = -1;
        gmsh::model::getParent(dim, entity, parent_dim, parent);
        return parent_dim == dim ? parent : entity;
      }

      void read_mid_nodes()
      {
        std::vector<int> types;
        std::vector<std::vector<std::size_t>> tags;
        std::vector<std::vector<std::size_t>> nodes;
        gmsh::model::mesh::getElements(types, tags, nodes, mesh.dim);
        for (std::size_t t = 0; t < types.size(); ++t)
        {
          const GmshElementType type = gmsh_element_type(types[t]);
          for (int node = type.n_vertices; node < type.n_nodes; ++node)
          {
            const std::vector<unsigned> around = type.vertices_around(node);
            for (auto first = nodes[t].begin(); first != nodes[t].end(); first += type.n_nodes)
            {
              std::vector<unsigned> vertices;
              for (const unsigned v : around)
                vertices.push_back(number_of(first[v]));
              const Coordinates &x = known_nodes.at(first[node]).position;
              if (!std::isfinite(x[0] + x[1] + x[2]))
              {
                mesh.mid_nodes.clear();
                mesh.warnings.emplace_back(
                  "a mid node has a coordinate that is not finite; the mid "
                  "nodes are dropped, and the edges are straight");
                return;
              }
              mesh.mid_nodes.emplace(node_key(vertices), x);
            }
          }
        }
      }

      /// The link in terms of the mesh's vertices and dimension.
      PeriodicLink in_mesh(PeriodicLink link, const std::set<MeshFile::FaceKey> &faces) const
      {
        for (const PeriodicLink::Pair &pair : std::exchange(link.pairs, {}))
          if (number_of(pair.copy) != -1U || number_of(pair.original) != -1U)
            link.pairs.push_back({number_of(pair.copy), number_of(pair.original)});
        if (link.motion)
          link.motion = flattened(*link.motion, mesh.dim, mesh.vertices[0]);
        if (link.dim + 1 != mesh.dim)
          return link;

        link.faces = faces;
        gmsh::vectorpair entities;
        gmsh::model::getEntities(entities, link.dim);
        if (copy.former_entities || std::count(entities.begin(), entities.end(),
                                               std::pair<int, int>(link.dim, link.copy)) == 0)
          return link;
        std::vector<std::size_t> nodes;
        std::vector<double> coordinates;
        std::vector<double> unused;
        gmsh::model::mesh::getNodes(nodes, coordinates, unused, link.dim, link.copy, true, false);
        for (const std::size_t node : nodes)
          link.vertices.insert(number_of(node));
        link.vertices.erase(-1U);
        return link;
      }

      /// An element's id is the number of its group, or 0. Each combination of several groups gets
      /// a new one.
      static std::vector<unsigned> ids_of(const std::vector<Element> &elements, const int dim,
                                          PartNames &names)
      {
        std::map<Groups, unsigned> ids;
        unsigned next = 1;
        const Groups *last = nullptr;
        for (const Element &element : elements)
          if (const Groups &groups = *element.groups; std::exchange(last, &groups) != &groups)
            next = std::max(next, (ids[groups] = groups.empty() ? 0 : *groups.rbegin()) + 1);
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
          result.push_back(ids[*element.groups]);
        return result;
      }

      unsigned vertex(const std::size_t node)
      {
        Node &known = known_nodes.at(node);
        if (known.number == -1U)
        {
          known.number = mesh.vertices.size();
          mesh.vertices.push_back(known.position);
        }
        return known.number;
      }

      /// Or -1, if the node is no vertex of a cell.
      unsigned number_of(const std::size_t node) const
      {
        const auto found = known_nodes.find(node);
        return found != known_nodes.end() ? found->second.number : -1U;
      }

      MeshFile &mesh;
      const GmshCopy &copy;
      struct Node
      {
        Coordinates position;
        unsigned number = -1;
      };
      std::unordered_map<std::size_t, Node> known_nodes;
      /// What the elements point to.
      std::set<Groups> known_groups;
      std::vector<std::vector<std::size_t>> node_lists;
      int highest_order = 1;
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

  MeshFile read_with_gmsh(const std::filesystem::path &path, std::vector<PeriodicLink> &links)
  {
    MeshFile mesh;
    const GmshSession session;
    const GmshCopy copy(path, mesh.warnings);
    try
    {
      gmsh::merge(copy.path);
      Reader(mesh, copy).read(links);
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
