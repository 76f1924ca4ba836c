#include <raspen/base/errors.h>
#include <raspen/base/internal/dealii_versions.h>
#include <raspen/base/internal/lookup.h>
#include <raspen/mesh/internal/dof_reader.h>
#include <raspen/mesh/internal/geometry.h>
#include <raspen/mesh/internal/points.h>

#include <deal.II/base/mpi.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>

#include <algorithm>
#include <set>

namespace Raspen::internal
{
  namespace
  {
    using DofIndex = dealii::types::global_dof_index;

    /// All about the DoFs that a rank's cells reach, from their owners.
    class DofDirectory
    {
    public:
      /// A DoF is told by a list. Its first item has the node's id, the component and the
      /// inhomogeneity. Each further one has a DoF of its constraint, and the weight.
      struct Item
      {
        GlobalIndex index;
        GlobalIndex component;
        double value;
      };

      DofDirectory(dealii::IndexSet owned_dofs,
                   const dealii::AffineConstraints<double> &constraints, const Communicator &ranks)
        : owned(std::move(owned_dofs)), constraints(constraints), ranks(ranks),
          places(owned.n_elements())
      {
        owned.compress();
        if (owned.n_elements() > 0 && owned.is_contiguous())
          first_of_range = owned.nth_index_in_set(0);
      }

      /// Gives a cell's owned DoFs their nodes, in the order in which they are met.
      void number(const ReferenceElement &element, const DofIndex *dofs,
                  std::vector<GlobalIndex> &of_nodes)
      {
        cell_nodes.assign(element.n_nodes(), unnumbered);
        const std::size_t n_components = element.fields_of_component.size();
        for (std::size_t k = 0; k < element.dofs.size(); ++k)
          if (const std::size_t local = local_index(dofs[k]);
              local < places.size() && places[local].node == unnumbered)
          {
            const auto [i, component] = element.dofs[k];
            if (cell_nodes[i] == unnumbered)
            {
              cell_nodes[i] = n_nodes++;
              of_nodes.resize(n_nodes * n_components, CellsWithDofs::none);
            }
            places[local] = {cell_nodes[i], component};
            of_nodes[cell_nodes[i] * n_components + component] = dofs[k];
          }
      }

      /// Fetches these DoFs, their masters, and theirs. All ranks call this.
      void fetch(const std::vector<DofIndex> &dofs, const GlobalIndex first_node_id)
      {
        first_id = first_node_id;
        if (ranks.size() == 1)
          return;
        std::set<DofIndex> wanted;
        const auto want = [&](const GlobalIndex dof) {
          if (local_index(dof) >= places.size() && foreign.count(dof) == 0)
            wanted.insert(dof);
        };
        std::for_each(dofs.begin(), dofs.end(), want);
        for (const auto &line : constraints.get_lines())
          for (std::size_t k = 0;
               local_index(line.index) < places.size() && k < line.entries.size(); ++k)
            want(line.entries[k].first);

        while (ranks.any(!wanted.empty()))
        {
          auto answers =
            look_up<Item>(ranks, by_owner(std::exchange(wanted, {})),
                          [&](const GlobalIndex dof, std::vector<Item> &list) { tell(dof, list); });
          foreign.insert(answers.begin(), answers.end());
          for (const auto &[dof, list] : answers)
            for (std::size_t k = 1; k < list.size(); ++k)
              want(list[k].index);
        }
      }

      GlobalIndex node_id(const DofIndex dof) const
      {
        const std::size_t local = local_index(dof);
        return local < places.size() ? first_id + places[local].node : foreign.at(dof)[0].index;
      }

      void tell(const DofIndex dof, std::vector<Item> &list) const
      {
        const std::size_t local = local_index(dof);
        if (local >= places.size())
        {
          list.insert(list.end(), foreign.at(dof).begin(), foreign.at(dof).end());
          return;
        }
        list.push_back({first_id + places[local].node, places[local].component, 0});
        if (!constraints.is_constrained(dof))
          return;
        list.back().value = constraints.get_inhomogeneity(dof);
        for (const auto &[master, weight] : *constraints.get_constraint_entries(dof))
          list.push_back({master, 0, weight});
      }

      bool has_masters() const
      {
        const auto lines = constraints.get_lines();
        return ranks.any(std::any_of(lines.begin(), lines.end(),
                                     [](const auto &line) { return !line.entries.empty(); }));
      }

      unsigned n_nodes = 0;

    private:
      static constexpr unsigned unnumbered = -1;

      /// Beyond the owned ones if it is none of them.
      std::size_t local_index(const DofIndex dof) const
      {
        if (first_of_range)
          return DofIndex(dof - *first_of_range);
        return places.empty() ? 0 : owned.index_within_set(dof);
      }

      std::map<unsigned, std::vector<GlobalIndex>> by_owner(const std::set<DofIndex> &dofs) const
      {
        dealii::IndexSet wanted(owned.size());
        wanted.add_indices(dofs.begin(), dofs.end());
        const std::vector<unsigned> owners =
          dealii::Utilities::MPI::compute_index_owner(owned, wanted, ranks.mpi());
        std::map<unsigned, std::vector<GlobalIndex>> lists;
        auto owner = owners.begin();
        for (const DofIndex dof : dofs)
          lists[*owner++].push_back(dof);
        return lists;
      }

      struct Place
      {
        unsigned node = unnumbered;
        unsigned component = 0;
      };

      dealii::IndexSet owned;
      std::optional<DofIndex> first_of_range;
      const dealii::AffineConstraints<double> &constraints;
      Communicator ranks;
      std::vector<Place> places;
      std::vector<unsigned> cell_nodes;
      GlobalIndex first_id = 0;
      std::unordered_map<GlobalIndex, std::vector<Item>> foreign;
    };

    /// Adds a multiple of a constrained DoF, in terms of DoFs that are not. Their fields are
    /// components as yet.
    void add_resolved(const std::vector<DofDirectory::Item> &line, const double factor,
                      const unsigned depth, const DofDirectory &directory, CellPool &pool,
                      Constraint &sum)
    {
      constexpr unsigned deepest = 50;
      if (depth > deepest)
        throw InputError("the constraints form a cycle");
      sum.offset += factor * line[0].value;
      std::vector<DofDirectory::Item> master;
      for (std::size_t k = 1; k < line.size(); ++k)
      {
        master.clear();
        directory.tell(line[k].index, master);
        if (master.size() > 1)
          add_resolved(master, factor * line[k].value, depth + 1, directory, pool, sum);
        else
          sum.terms.push_back({pool.node(master[0].index),
                               static_cast<unsigned>(master[0].component), factor * line[k].value});
      }
    }

    void read_constraints(const std::vector<DofIndex> &cell_dofs, const DofDirectory &directory,
                          CellPool &pool)
    {
      const ReferenceElement &element = *pool.element;
      std::vector<bool> is_done(pool.n_nodes(), false);
      std::vector<DofDirectory::Item> line;
      for (unsigned cell = 0; cell < pool.n_cells(); ++cell)
      {
        for (std::size_t k = 0; k < element.dofs.size(); ++k)
        {
          const unsigned node = pool.nodes_of(cell)[element.dofs[k].node];
          line.clear();
          if (!is_done[node])
            directory.tell(cell_dofs[cell * element.dofs.size() + k], line);
          if (line.size() < 2)
            continue;

          Constraint resolved;
          add_resolved(line, 1, 0, directory, pool, resolved);
          std::vector<Constraint> list = pool.constraints_at(node);
          const std::vector<unsigned> &fields =
            element.fields_of_component[element.dofs[k].component];
          for (std::size_t copy = 0; copy < fields.size(); ++copy)
          {
            list.emplace_back(resolved).field = fields[copy];
            for (Constraint::Term &term : list.back().terms)
              term.field = element.fields_of_component[term.field][copy];
          }
          pool.set_constraints(node, std::move(list));
        }
        for (unsigned i = 0; i < element.n_nodes(); ++i)
          is_done[pool.nodes_of(cell)[i]] = true;
      }
    }

    template <int dim>
    void read_geometry(const DofSource<dim> &source, CellPool &pool)
    {
      const ReferenceElement &element = *pool.element;
      const dealii::FE_Nothing<dim> nothing(source.dofs->get_fe().reference_cell());
      std::optional<dealii::FEValues<dim>> curved;
      if (element.is_curved() && source.mapping != nullptr)
      {
        std::vector<dealii::Point<dim>> points(element.mapping_points.size());
        std::transform(element.mapping_points.begin(), element.mapping_points.end(), points.begin(),
                       as_point<dim>);
        curved.emplace(*source.mapping, nothing, dealii::Quadrature<dim>(points),
                       dealii::update_quadrature_points);
      }

      const bool moves_vertices =
        source.mapping != nullptr && !source.mapping->preserves_vertex_locations();
      unsigned number = 0;
      for (const auto &cell : source.dofs->get_triangulation().active_cell_iterators())
      {
        if (!cell->is_locally_owned())
          continue;
        const unsigned *const nodes = pool.nodes_of(number);
        if (curved)
          curved->reinit(cell);
        for (unsigned v = 0; v < element.n_vertices(); ++v)
          pool.points[nodes[v]] =
            coordinates<dim>(!moves_vertices ? cell->vertex(v)
                             : curved        ? curved->quadrature_point(v)
                                             : source.mapping->get_vertices(cell)[v]);
        for (unsigned k = 0; element.is_curved() && k < element.mapping_points.size(); ++k)
          pool.curved_points.push_back(
            k < element.n_vertices() ? pool.points[nodes[k]]
            : curved                 ? coordinates<dim>(curved->quadrature_point(k))
                     : straight_position(pool, pool.points, number, element.mapping_points[k]));

        pool.materials.push_back(cell->material_id());
        for (unsigned face = 0; face < element.n_faces(); ++face)
          pool.boundary_ids.push_back(cell->at_boundary(face) && !cell->has_periodic_neighbor(face)
                                        ? cell->face(face)->boundary_id()
                                        : CellTable::interior);
        ++number;
      }
    }
  } // namespace

  template <int dim>
  CellsWithDofs read_cells(const DofSource<dim> &source,
                           const std::shared_ptr<const ReferenceElement> &element,
                           const Communicator &ranks)
  {
    const auto n_dofs =
      static_cast<DofIndex>(ranks.max(source.dofs != nullptr ? source.dofs->n_dofs() : 0));
    DofDirectory directory(source.dofs != nullptr ? source.dofs->locally_owned_dofs()
                                                  : dealii::IndexSet(n_dofs),
                           source.constraints, ranks);

    CellsWithDofs result;
    std::vector<DofIndex> indices(element->dofs.size());
    std::vector<DofIndex> cell_dofs;
    if (source.dofs != nullptr)
      for (const auto &cell : source.dofs->active_cell_iterators())
        if (cell->is_locally_owned())
        {
          cell->get_dof_indices(indices);
          directory.number(*element, indices.data(), result.dofs);
          cell_dofs.insert(cell_dofs.end(), indices.begin(), indices.end());
        }

    const std::size_t n_cells = cell_dofs.size() / indices.size();
    CellPool &pool = result.cells = CellPool(element, ranks, directory.n_nodes, n_cells);
    directory.fetch(cell_dofs, ranks.offsets(directory.n_nodes)[ranks.rank()]);
    pool.cell_nodes.resize(n_cells * element->n_nodes());
    for (std::size_t cell = 0; cell < n_cells; ++cell)
    {
      pool.cell_ids.push_back(pool.first_cell_id() + cell);
      for (std::size_t k = 0; k < indices.size(); ++k)
        pool.cell_nodes[cell * element->n_nodes() + element->dofs[k].node] =
          pool.node(directory.node_id(cell_dofs[cell * indices.size() + k]));
    }

    pool.has_constraints = directory.has_masters();
    ranks.agree([&] {
      if (pool.has_constraints)
        read_constraints(cell_dofs, directory, pool);
      if (source.dofs != nullptr)
        read_geometry(source, pool);
    });
    return result;
  }

  template <int dim>
  dealii::AffineConstraints<double> hanging_node_constraints(const dealii::DoFHandler<dim> &dofs)
  {
    const dealii::IndexSet relevant = dealii::DoFTools::extract_locally_relevant_dofs(dofs);
    auto constraints =
      constraints_on<dealii::AffineConstraints<double>>(dofs.locally_owned_dofs(), relevant);
    if (dofs.get_fe().reference_cell().is_hyper_cube())
      dealii::DoFTools::make_hanging_node_constraints(dofs, constraints);
    return constraints;
  }

  template CellsWithDofs read_cells(const DofSource<1> &,
                                    const std::shared_ptr<const ReferenceElement> &,
                                    const Communicator &);
  template dealii::AffineConstraints<double>
  hanging_node_constraints(const dealii::DoFHandler<1> &);
  template CellsWithDofs read_cells(const DofSource<2> &,
                                    const std::shared_ptr<const ReferenceElement> &,
                                    const Communicator &);
  template dealii::AffineConstraints<double>
  hanging_node_constraints(const dealii::DoFHandler<2> &);
  template CellsWithDofs read_cells(const DofSource<3> &,
                                    const std::shared_ptr<const ReferenceElement> &,
                                    const Communicator &);
  template dealii::AffineConstraints<double>
  hanging_node_constraints(const dealii::DoFHandler<3> &);
} // namespace Raspen::internal
