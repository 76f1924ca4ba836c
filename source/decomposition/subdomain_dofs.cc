#include <raspen/base/errors.h>
#include <raspen/decomposition/internal/subdomain_dofs.h>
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
    void triangulate(const CellTable &table, dealii::Triangulation<dim> &triangulation)
    {
      constexpr unsigned unnumbered = -1;
      const unsigned n_vertices = table.element->n_vertices();
      std::vector<unsigned> numbers(table.n_nodes(), unnumbered);
      std::vector<dealii::Point<dim>> vertices;
      std::vector<dealii::CellData<dim>> cells(table.n_cells(), dealii::CellData<dim>(n_vertices));
      for (unsigned cell = 0; cell < table.n_cells(); ++cell)
        for (unsigned v = 0; v < n_vertices; ++v)
        {
          const unsigned node = table.nodes_of(cell)[v];
          if (numbers[node] == unnumbered)
          {
            numbers[node] = vertices.size();
            vertices.push_back(as_point<dim>(table.points[node]));
          }
          cells[cell].vertices[v] = numbers[node];
        }
      triangulation.create_triangulation(vertices, cells, {});
    }

    /// Cells that list their parents' nodes make no Triangulation. A face is artificial there if a
    /// cell of the ring has all its nodes.
    void fill_with_hanging_nodes(SubdomainDofs &result, const CellTable &table,
                                 const unsigned n_inner)
    {
      const ReferenceElement &element = *table.element;
      result.nodes = index_range(0, table.n_nodes());
      const NodeCells ring(table, index_range(n_inner, table.n_cells()), element.n_nodes());
      for (unsigned cell = 0; cell < n_inner; ++cell)
        for (unsigned face = 0; face < element.n_faces(); ++face)
        {
          const std::vector<unsigned> &on_face = element.faces[face].nodes;
          const auto has_face = [&](const unsigned other) {
            const unsigned *const nodes = table.nodes_of(other);
            return std::all_of(on_face.begin(), on_face.end(), [&](const unsigned i) {
              return std::count(nodes, nodes + element.n_nodes(), table.nodes_of(cell)[i]) > 0;
            });
          };
          const NodeCells::List candidates = ring[table.nodes_of(cell)[on_face[0]]];
          if (const unsigned *const outside =
                std::find_if(candidates.begin(), candidates.end(), has_face);
              outside != candidates.end() && table.boundary_id(cell, face) == CellTable::interior)
            result.artificial_faces.push_back({{cell, face}, *outside});
        }
    }

    template <int dim>
    void fill(SubdomainDofs &result, const CellTable &table, const unsigned n_inner)
    {
      dealii::Triangulation<dim> triangulation;
      triangulate(table, triangulation);
      dealii::DoFHandler<dim> dof_handler(triangulation);
      dof_handler.distribute_dofs(
        std::any_cast<const dealii::hp::FECollection<dim> &>(table.element->finite_element));
      if (dof_handler.n_dofs() != table.n_nodes())
        throw Error("a subdomain's DoFHandler does not match the nodes of the mesh");

      result.nodes.resize(table.n_nodes());
      std::vector<dealii::types::global_dof_index> dofs(table.element->n_nodes());
      for (const auto &cell : dof_handler.active_cell_iterators())
      {
        const unsigned index = cell->active_cell_index();
        cell->get_dof_indices(dofs);
        for (unsigned i = 0; i < dofs.size(); ++i)
          result.nodes[dofs[i]] = table.nodes_of(index)[i];
        for (unsigned face = 0; index < n_inner && face < table.element->n_faces(); ++face)
          if (const int other = cell->neighbor_index(face); other >= static_cast<int>(n_inner))
            result.artificial_faces.push_back({{index, face}, static_cast<unsigned>(other)});
      }
    }
  } // namespace

  SubdomainDofs::SubdomainDofs(const CellTable &table, const unsigned n_inner)
  {
    (table.hanging
       ? fill_with_hanging_nodes
       : std::array{fill<1>, fill<2>, fill<3>}[table.element->dim - 1])(*this, table, n_inner);
  }
} // namespace Raspen::internal
