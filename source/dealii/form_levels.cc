// The coarser levels of a user's triangulation. The user's constraints are those of the finest, so
// each level's are derived from those above it.
#include <raspen/base/errors.h>
#include <raspen/base/internal/lookup.h>
#include <raspen/dealii/internal/form_system.h>
#include <raspen/mesh/internal/points.h>

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_manifold.h>
#include <deal.II/fe/mapping_q1.h>

#include <typeindex>

namespace Raspen::internal
{
  namespace
  {
    /// Throws an InputError that says why there is none.
    template <int dim>
    std::unique_ptr<dealii::Triangulation<dim>> coarsened(const dealii::Triangulation<dim> &fine,
                                                          const Communicator &ranks)
    {
      using Shared = dealii::parallel::shared::Triangulation<dim>;
      std::unique_ptr<dealii::Triangulation<dim>> coarse;
      if constexpr (dim > 1)
        if (dynamic_cast<const dealii::parallel::distributed::Triangulation<dim> *>(&fine) !=
            nullptr)
          coarse = std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(ranks.mpi());
      if (dynamic_cast<const Shared *>(&fine) != nullptr)
        coarse = std::make_unique<Shared>(ranks.mpi(), fine.get_mesh_smoothing(), false,
                                          Shared::partition_zorder);
      if (dynamic_cast<const dealii::parallel::TriangulationBase<dim> *>(&fine) == nullptr)
        coarse = std::make_unique<dealii::Triangulation<dim>>();

      if (fine.n_global_levels() < 2)
        throw InputError("The triangulation has not been refined");
      if (!coarse)
        throw InputError("deal.II cannot coarsen a fully distributed triangulation");
      if (!fine.all_reference_cells_are_hyper_cube())
        throw InputError("deal.II cannot coarsen simplices");
      if (ranks.any(fine.get_anisotropic_refinement_flag()))
        throw InputError("The triangulation has been refined anisotropically");

      coarse->copy_triangulation(fine);
      // Ids may have been set on the active cells alone.
      for (const auto &cell : coarse->active_cell_iterators())
      {
        cell->clear_refine_flag();
        if (cell->level() == 0 || cell->is_artificial())
          continue;
        cell->parent()->set_material_id(cell->material_id());
        for (const unsigned face : cell->face_indices())
          if (cell->at_boundary(face))
            cell->parent()->face(face)->set_boundary_id(cell->face(face)->boundary_id());
      }
      coarse->coarsen_global(1);
      if (coarse->n_global_active_cells() >= fine.n_global_active_cells())
        throw InputError("deal.II does not coarsen the triangulation any further");
      return coarse;
    }

    /// Puts the nodes where they would be if the coarse cells had been refined without manifolds.
    template <int dim>
    void nest(Mesh &mesh, const dealii::Triangulation<dim> &triangulation)
    {
      const ReferenceElement &element = mesh.element();
      mesh.nested_points.resize(mesh.cells.n_nodes());
      std::vector<bool> is_placed(mesh.cells.n_nodes(), false);
      unsigned number = 0;
      for (const auto &cell : triangulation.active_cell_iterators())
      {
        if (!cell->is_locally_owned())
          continue;
        Coordinates corner{};
        double side = 1;
        typename dealii::Triangulation<dim>::cell_iterator root = cell;
        for (; root->level() > 0; root = root->parent(), side /= 2)
          for (unsigned d = 0, child = root->parent()->child_iterator_to_index(root); d < dim; ++d)
            corner[d] = (corner[d] + (child >> d & 1U)) / 2;
        for (unsigned i = 0; i < element.n_nodes(); ++i)
        {
          const unsigned node = mesh.cells.nodes_of(number)[i];
          if (is_placed[node])
            continue;
          is_placed[node] = true;
          Coordinates reference = corner;
          for (unsigned d = 0; d < dim; ++d)
            reference[d] += side * element.nodes[i][d];
          const auto shapes = element.vertex_shapes(reference);
          dealii::Tensor<1, dim> point;
          for (unsigned v = 0; v < element.n_vertices(); ++v)
            point += shapes[v][0] * root->vertex(v);
          mesh.nested_points[node] = coordinates(point);
        }
        ++number;
      }
    }

    constexpr double round_off = 1e-8;

    Vector fixed_flags(const Space &space)
    {
      Vector flags = space.make_vector();
      for (const unsigned i : space.fixed)
        flags[i] = 1;
      return flags;
    }

    struct DofWeight
    {
      GlobalIndex dof;
      double value;
    };

    /// `free` has the constraints of its hanging nodes alone, and `dofs` are those of its owned
    /// unknowns. Taken to the fine space and back, an unknown that is free stays what it is. One
    /// that does not come back at all is constrained to what does.
    void derive_constraints(const Space &fine, const Space &free, const Vector &dofs,
                            dealii::AffineConstraints<double> &constraints)
    {
      const Interpolation up(free, fine);
      const Interpolation down(fine, free);
      Vector buffer;
      const Vector coarse_dofs = up.halo->read(dofs, buffer);
      const Vector flags = fixed_flags(fine);
      const Vector &is_fixed = down.halo->read(flags, buffer);

      const auto row_of = [&](const std::size_t i, std::vector<DofWeight> &row) {
        up.for_row(i, [&](const unsigned column, const double weight) {
          row.push_back({static_cast<GlobalIndex>(coarse_dofs[column]), weight});
        });
      };
      const Communicator &ranks = fine.communicator();
      const std::vector<GlobalIndex> offsets = ranks.offsets(fine.n_owned());
      std::map<unsigned, std::vector<GlobalIndex>> questions;
      for (std::size_t k = fine.n_owned(); k < down.halo->size(); ++k)
        questions[owner_of(down.halo->index(k), offsets)].push_back(down.halo->index(k));
      const auto foreign_rows = look_up<DofWeight>(
        ranks, questions, [&](const GlobalIndex id, std::vector<DofWeight> &row) {
          row_of(id - offsets[ranks.rank()], row);
        });

      std::vector<DofWeight> row;
      for (unsigned i = 0; i < free.n_owned(); ++i)
      {
        const auto dof = static_cast<GlobalIndex>(dofs[i]);
        bool is_prescribed = true;
        std::map<GlobalIndex, double> sums;
        down.for_row(i, [&](const unsigned column, const double weight) {
          is_prescribed = is_prescribed && is_fixed[column] != 0;
          row.clear();
          if (column < fine.n_owned())
            row_of(column, row);
          else
            row = foreign_rows.at(down.halo->index(column));
          for (const auto &[other, value] : row)
            sums[other] += weight * value;
        });

        if (free.layout.is_slope(i) || (!is_prescribed && std::abs(sums[dof]) > round_off))
          continue;
        constraints.add_line(dof);
        if (is_prescribed)
          continue;
        for (const auto &[other, value] : sums)
          if (std::abs(value) > round_off)
            constraints.add_entry(dof, other, value);
        if (const auto offset = down.offsets.find(i); offset != down.offsets.end())
          constraints.set_inhomogeneity(dof, offset->second);
      }
    }
  } // namespace

  template <int dim>
  struct FormSystem<dim>::Coarser
  {
    explicit Coarser(FormSystem &fine)
      : triangulation(coarsened(fine.form_equations.dof_handler.get_triangulation(),
                                fine.space.communicator())),
        dof_handler(*triangulation)
    {
      const FormEquations<dim> &equations = fine.form_equations;
      const Communicator &ranks = fine.space.communicator();
      if (!fine.is_coarser_level())
        nest(fine.own_mesh, equations.dof_handler.get_triangulation());
      dof_handler.distribute_dofs(equations.dof_handler.get_fe());
      dealii::AffineConstraints<double> constraints = hanging_node_constraints(dof_handler);
      const DofSource<dim> source{&dof_handler, &equations.mapping, constraints};
      const bool has_masters = fine.mesh.cells.has_constraints;
      if (has_masters)
      {
        FormSystem free(equations.form, source, read_cells(source, fine.mesh.cells.element, ranks));
        nest(free.own_mesh, *triangulation);
        Vector dofs = free.make_vector();
        for (std::size_t i = 0; i < dofs.size(); ++i)
          dofs[i] = static_cast<double>(free.dof_of(i));
        derive_constraints(fine.space, free.space, dofs, constraints);
      }
      system.emplace(equations.form, source, read_cells(source, fine.mesh.cells.element, ranks));
      nest(system->own_mesh, *triangulation);
      mark_as_coarser_level(system->own_mesh);
      transfer.emplace(fine, *system);
      if (has_masters)
        return;

      // Prescribed values alone are handed down by the transfer.
      Vector is_fixed;
      transfer->restrict_state(fixed_flags(fine.space), is_fixed);
      for (unsigned i = 0; i < is_fixed.size(); ++i)
        if (std::abs(is_fixed[i] - 1) < round_off)
          system->prescribed.push_back(i);
      system->space.fix(system->prescribed);
    }

    std::unique_ptr<dealii::Triangulation<dim>> triangulation;
    dealii::DoFHandler<dim> dof_handler;
    std::optional<FormSystem> system;
    std::optional<LevelTransfer> transfer;
  };

  template <int dim>
  CoarserLevel *FormSystem<dim>::make_coarser()
  {
    if (!below && lack_of_levels.empty())
      try
      {
        const std::array<std::type_index, 4> untied = {
          typeid(dealii::MappingQ<dim>), typeid(dealii::MappingQ1<dim>),
          typeid(dealii::MappingCartesian<dim>), typeid(dealii::MappingManifold<dim>)};
        if (std::count(untied.begin(), untied.end(), typeid(this->form_equations.mapping)) == 0 &&
            mesh.element().cell_type == CellType::hypercube)
          throw InputError("Its mapping may be tied to the active cells; MappingQ is not");
        if (space.communicator().any(space.fixed.size() > prescribed.size()))
          throw InputError("A component is fixed only up to a constant");
        if (this->form_equations.form.cell_data)
          throw InputError("WeakForm::cell_data is known on the active cells alone");
        if (this->form_equations.form.state_size > 0)
          throw InputError("The state at the quadrature points is known on the active cells alone");
        below = std::make_shared<Coarser>(*this);
      }
      catch (const InputError &reason)
      {
        lack_of_levels = reason.what();
      }
    return below ? &*below->transfer : nullptr;
  }

  template CoarserLevel *FormSystem<1>::make_coarser();
  template CoarserLevel *FormSystem<2>::make_coarser();
  template CoarserLevel *FormSystem<3>::make_coarser();
} // namespace Raspen::internal
