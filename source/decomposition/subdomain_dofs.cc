#include <raspen/base/internal/sharing.h>
#include <raspen/decomposition/internal/subdomain_dofs.h>
#include <raspen/decomposition/internal/subdomain_mesh.h>
#include <raspen/mesh/internal/geometry.h>
#include <raspen/mesh/internal/mesh_file.h>
#include <raspen/mesh/internal/points.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/hp/fe_collection.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    template <int dim>
    struct CoarseMesh
    {
      explicit CoarseMesh(const CellTable &table)
        : cells(table.n_cells(), dealii::CellData<dim>(table.element->n_vertices()))
      {
        constexpr unsigned unnumbered = -1;
        std::vector<unsigned> numbers(table.n_nodes(), unnumbered);
        for (unsigned cell = 0; cell < table.n_cells(); ++cell)
        {
          cells[cell].material_id = table.materials[cell];
          for (unsigned v = 0; v < table.element->n_vertices(); ++v)
          {
            const unsigned node = table.nodes_of(cell)[v];
            if (numbers[node] == unnumbered)
            {
              numbers[node] = vertices.size();
              vertices.push_back(as_point<dim>(table.points[node]));
            }
            cells[cell].vertices[v] = numbers[node];
          }
        }
      }

      /// Puts a cell behind each face that is inside the domain and has no neighbour here. Nothing
      /// is evaluated on those.
      void close_inner_faces(const CellTable &table)
      {
        const ReferenceElement &element = *table.element;
        std::vector<std::pair<MeshFile::FaceKey, CellFace>> faces;
        for (unsigned cell = 0; cell < table.n_cells(); ++cell)
          for (unsigned face = 0; face < element.n_faces(); ++face)
            if (table.boundary_id(cell, face) == CellTable::interior)
            {
              MeshFile::FaceKey key = {-1U, -1U, -1U, -1U};
              for (unsigned v = 0; v < element.faces[face].n_vertices; ++v)
                key[v] = cells[cell].vertices[element.faces[face].nodes[v]];
              std::sort(key.begin(), key.end());
              faces.push_back({key, {cell, face}});
            }
        std::sort(faces.begin(), faces.end(),
                  [](const auto &a, const auto &b) { return a.first < b.first; });
        for (std::size_t k = 0; k < faces.size(); ++k)
          if (k + 1 < faces.size() && faces[k + 1].first == faces[k].first)
            ++k;
          else
            add_behind(table, faces[k].second);
      }

      void add_behind(const CellTable &table, const CellFace &at)
      {
        const ReferenceElement &element = *table.element;
        const dealii::CellData<dim> front = cells[at.cell];
        dealii::Tensor<1, dim> step = as_point<dim>(face_centre(table, at.cell, at.face));
        for (const unsigned vertex : front.vertices)
          step -= vertices[vertex] / static_cast<double>(element.n_vertices());

        const std::vector<unsigned> &on_face = element.faces[at.face].nodes;
        dealii::CellData<dim> &behind = cells.emplace_back(front);
        for (unsigned v = 0; v < element.n_vertices(); ++v)
          if (std::count(on_face.begin(), on_face.end(), v) > 0)
            continue;
          else if (element.cell_type == CellType::simplex)
          {
            behind.vertices[v] = vertices.size();
            vertices.push_back(as_point<dim>(face_centre(table, at.cell, at.face)) + step);
          }
          else
          {
            const unsigned across = v ^ 1U << at.face / 2;
            behind.vertices[v] = front.vertices[across];
            behind.vertices[across] = vertices.size();
            vertices.push_back(vertices[front.vertices[across]] + step);
          }
        if (element.cell_type == CellType::simplex)
          std::swap(behind.vertices[0], behind.vertices[1]);
      }

      std::vector<dealii::Point<dim>> vertices;
      std::vector<dealii::CellData<dim>> cells;
    };

    /// Across a hanging node or a periodic side: a cell of the ring that reaches all that a face
    /// reads.
    std::optional<unsigned> coupled_cell(const CellTable &table, const NodeCells &ring,
                                         const CellFace &at)
    {
      std::vector<unsigned> read;
      for (const unsigned i : table.element->faces[at.face].nodes)
      {
        const unsigned node = table.nodes_of(at.cell)[i];
        if (table.constraints_at(node).empty())
          read.push_back(node);
        for (const Constraint &constraint : table.constraints_at(node))
          for (const Constraint::Term &term : constraint.terms)
            read.push_back(term.node);
      }
      for (const unsigned other : ring[read[0]])
        if (std::all_of(read.begin(), read.end(), [&](const unsigned node) {
              return std::count(ring[node].begin(), ring[node].end(), other) > 0;
            }))
          return other;
      return std::nullopt;
    }

    template <int dim>
    void fill(SubdomainDofs &result, const CellTable &table, const unsigned n_inner,
              const bool is_kept)
    {
      const ReferenceElement &element = *table.element;
      CoarseMesh<dim> coarse(table);
      if (is_kept)
        coarse.close_inner_faces(table);
      const auto mesh = std::make_shared<SubdomainMesh<dim>>();
      mesh->triangulation.create_triangulation(coarse.vertices, coarse.cells, {});
      mesh->dof_handler.distribute_dofs(
        std::any_cast<const dealii::hp::FECollection<dim> &>(element.finite_element));

      std::optional<NodeCells> ring;
      if (table.has_constraints)
        ring.emplace(table, index_range(n_inner, table.n_cells()), NodeCells::Nodes::reach);
      constexpr unsigned none = -1;
      std::vector<unsigned> node_of_dof(mesh->dof_handler.n_dofs(), none);
      std::vector<dealii::types::global_dof_index> dofs(element.dofs.size());
      auto cell = mesh->dof_handler.begin_active();
      for (unsigned index = 0; index < table.n_cells(); ++index, ++cell)
      {
        cell->get_dof_indices(dofs);
        for (unsigned k = 0; k < dofs.size(); ++k)
          node_of_dof[dofs[k]] = table.nodes_of(index)[element.dofs[k].node];
        for (unsigned face = 0; face < element.n_faces(); ++face)
        {
          if (is_kept && table.boundary_id(index, face) != CellTable::interior)
            cell->face(face)->set_boundary_id(table.boundary_id(index, face));
          if (index >= n_inner || n_inner == table.n_cells())
            continue;
          std::optional<unsigned> other = cell->neighbor_index(face);
          if (*other >= table.n_cells())
            other = ring ? coupled_cell(table, *ring, {index, face}) : std::nullopt;
          if (other && *other >= n_inner)
            result.artificial_faces.push_back({{index, face}, *other});
        }
      }

      std::vector<bool> is_listed(table.n_nodes(), false);
      for (const std::vector<unsigned> &nodes :
           {std::move(node_of_dof), index_range(0, table.n_nodes())})
        for (const unsigned node : nodes)
          if (node != none && !is_listed[node])
          {
            is_listed[node] = true;
            result.nodes.push_back(node);
          }
      if (is_kept)
        result.mesh = mesh;
    }
  } // namespace

  SubdomainDofs::SubdomainDofs(const CellTable &table, const unsigned n_inner, const bool is_kept)
  {
    std::array{fill<1>, fill<2>, fill<3>}[table.element->dim - 1](*this, table, n_inner, is_kept);
  }

  std::shared_ptr<const SubdomainDofs> SubdomainDofs::of(const CellTable &table,
                                                         const unsigned n_inner, const bool is_kept)
  {
    if (is_kept || !table.constraints.empty())
      return std::make_shared<const SubdomainDofs>(table, n_inner, is_kept);
    struct Key
    {
      bool operator==(const Key &other) const
      {
        return element == other.element && n_inner == other.n_inner && nodes == other.nodes;
      }

      std::shared_ptr<const ReferenceElement> element;
      unsigned n_inner;
      std::vector<unsigned> nodes;
    };
    static SharedObjects<Key, std::optional<SubdomainDofs>> known;
    const auto object =
      known.find({table.element, n_inner, table.cell_nodes}, hash_of(table.cell_nodes));
    std::call_once(object->is_made, [&] { object->value.emplace(table, n_inner, false); });
    return {object, &*object->value};
  }
} // namespace Raspen::internal
