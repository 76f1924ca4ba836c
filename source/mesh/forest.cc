#include <raspen/mesh/internal/forest.h>
#include <raspen/mesh/internal/periodicity.h>
#include <raspen/mesh/internal/points.h>
#include <raspen/mesh/internal/triangulation.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/grid_refinement.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/numerics/error_estimator.h>

#include <algorithm>
#include <set>

namespace Raspen::internal
{
  namespace
  {

    CellPath path_of(const dealii::CellId &id)
    {
      const auto children = id.get_child_indices();
      CellPath path = {static_cast<unsigned>(id.get_coarse_cell_id()),
                       static_cast<unsigned>(children.size())};
      path.insert(path.end(), children.begin(), children.end());
      return path;
    }

    template <int dim>
    class ForestIn : public Forest
    {
    public:
      ForestIn(const MeshRecipe &recipe, const Communicator &ranks)
        : recipe(recipe), ranks(ranks),
          element(std::make_shared<const ReferenceElement>(recipe.element)),

          triangulation(ranks.mpi()), dofs(triangulation)
      {
        recipe.check_size(ranks);
        fill_forest<dim>(recipe, ranks, triangulation);
        first_level = triangulation.n_global_levels() - 1;
      }

      MadeCells cells() override
      {
        dofs.distribute_dofs(
          std::any_cast<const dealii::hp::FECollection<dim> &>(element->finite_element));
        MadeCells made{list_cells(recipe, &dofs, element, ranks)};
        if (made.pool.has_constraints)
          made.hanging = hanging_vertices(made.pool);
        return made;
      }

      Adaptation adapt(const std::vector<std::vector<double>> &fields, const double refine,
                       const double coarsen) override
      {
        dealii::LinearAlgebra::distributed::Vector<double> values(
          dofs.locally_owned_dofs(), dealii::DoFTools::extract_locally_relevant_dofs(dofs),
          ranks.mpi());
        dealii::Vector<float> errors(triangulation.n_active_cells());
        dealii::Vector<float> of_field(errors.size());
        std::vector<dealii::types::global_dof_index> indices(element->dofs.size());
        for (unsigned field = 0; field < fields.size(); ++field)
        {
          values = 0;
          auto next = fields[field].begin();
          for (const auto &cell : dofs.active_cell_iterators())
            if (cell->is_locally_owned())
            {
              cell->get_dof_indices(indices);
              for (std::size_t k = 0; k < indices.size(); ++k)
                if (element->dofs[k].component == element->basis(field).component)
                  if (const double value = *next++; values.in_local_range(indices[k]))
                    values(indices[k]) = value;
            }

          // Each field counts relative to its own size.
          if (const double size = values.linfty_norm(); size > 0)
            values /= size;
          values.update_ghost_values();
          dealii::KellyErrorEstimator<dim>::estimate(
            dofs, dealii::QGauss<dim - 1>(dofs.get_fe().degree + 1), {}, values, of_field);
          for (unsigned cell = 0; cell < errors.size(); ++cell)
            errors[cell] = std::hypot(errors[cell], of_field[cell]);
        }

        recipe.check_size(static_cast<double>(triangulation.n_global_active_cells()) *
                            (1 + refine * ((1U << dim) - 1)),
                          ranks);
        dealii::parallel::distributed::GridRefinement::refine_and_coarsen_fixed_number(
          triangulation, errors, refine, coarsen);
        keep_to_the_fractions(errors, refine, coarsen);

        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->level() >= deepest)
            cell->clear_refine_flag();
        Adaptation own;
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned() && (cell->refine_flag_set() || cell->coarsen_flag_set()))
            for (const unsigned word : path_of(cell->id()))
              (cell->refine_flag_set() ? own.refined : own.coarsened).push_back(word);

        execute();
        return {ranks.gather(own.refined), ranks.gather(own.coarsened)};
      }

      void repeat(const Adaptation &adaptation) override
      {
        const std::set<CellPath> refined = paths_in(adaptation.refined);
        const std::set<CellPath> coarsened = paths_in(adaptation.coarsened);
        for (const auto &cell : triangulation.active_cell_iterators())
          if (const CellPath name = path_of(cell->id()); !cell->is_locally_owned())
            continue;
          else if (refined.count(name) > 0)
            cell->set_refine_flag();
          else if (coarsened.count(name) > 0)
            cell->set_coarsen_flag();
        execute();
      }

      std::vector<unsigned> depths() const override
      {
        std::vector<unsigned> all;
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned())
            all.push_back(std::max(0, cell->level() - first_level));
        return all;
      }

      bool adapt(const std::vector<Mark> &marks) override
      {
        const GlobalIndex n_refined =
          ranks.count(std::count(marks.begin(), marks.end(), Mark::refine));
        recipe.check_size(static_cast<double>(triangulation.n_global_active_cells() +
                                              n_refined * ((1U << dim) - 1)),
                          ranks);
        if (n_refined == 0 && !ranks.any(std::count(marks.begin(), marks.end(), Mark::coarsen) > 0))
          return false;

        const std::vector<CellPath> before = owned_paths();
        auto mark = marks.begin();
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned())
          {
            if (*mark == Mark::refine && cell->level() < deepest)
              cell->set_refine_flag();
            else if (*mark == Mark::coarsen)
              cell->set_coarsen_flag();
            ++mark;
          }
        execute();
        return ranks.any(owned_paths() != before);
      }

      std::vector<Adaptation> history() const override
      {
        return history_of(owned_paths(), first_level, ranks);
      }

    private:
      /// Beyond this, p4est's coordinates run out.
      static constexpr int deepest = dim == 2 ? 28 : 17;

      std::vector<CellPath> owned_paths() const
      {
        std::vector<CellPath> paths;
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned())
            paths.push_back(path_of(cell->id()));
        return paths;
      }

      /// Periodic sides are kept alike.
      void execute()
      {
        do
          triangulation.execute_coarsening_and_refinement();
        while (flag_coarser_sides(recipe, triangulation, ranks));
      }

      /// deal.II flags by thresholds. On few cells, or on equal estimates, those may refine none or
      /// coarsen all.
      void keep_to_the_fractions(const dealii::Vector<float> &errors, const double refine,
                                 const double coarsen)
      {
        GlobalIndex n_refined = 0;
        GlobalIndex n_coarsened = 0;
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned())
          {
            n_refined += cell->refine_flag_set() ? 1 : 0;
            n_coarsened += cell->coarsen_flag_set() ? 1 : 0;
          }
        const bool refines_none = ranks.count(n_refined) == 0 && refine > 0;
        const bool coarsens_too_many =
          static_cast<double>(ranks.count(n_coarsened)) >
          2 * coarsen * static_cast<double>(triangulation.n_global_active_cells());
        const double largest = ranks.max(errors.linfty_norm());
        for (const auto &cell : triangulation.active_cell_iterators())
        {
          const bool is_worst = cell->is_locally_owned() && refines_none &&
                                errors[cell->active_cell_index()] >= 0.99 * largest;
          if (is_worst || coarsens_too_many)
            cell->clear_coarsen_flag();
          if (is_worst)
            cell->set_refine_flag();
        }
      }

      std::vector<HangingVertex> hanging_vertices(const CellPool &pool) const
      {
        std::map<unsigned, std::vector<Coordinates>> ends;
        const auto note = [&](const auto &part) {
          if (!part->has_children())
            return;
          const unsigned n = part->n_vertices();
          std::vector<Coordinates> &list = ends[part->child(0)->vertex_index(n - 1)];
          list.resize(n);
          for (unsigned v = 0; v < n; ++v)
            list[v] = coordinates(part->vertex(v));
        };
        for (const auto &cell : triangulation.active_cell_iterators())
        {
          if (cell->is_artificial())
            continue;
          for (const unsigned line : cell->line_indices())
            note(cell->line(line));
          for (const unsigned face : cell->face_indices())
            note(cell->face(face));
        }

        std::vector<HangingVertex> result;
        unsigned number = 0;
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned())
          {
            for (const unsigned v : cell->vertex_indices())
              if (auto found = ends.extract(cell->vertex_index(v)))
                result.push_back({pool.nodes_of(number)[v], std::move(found.mapped())});
            ++number;
          }
        return result;
      }

      MeshRecipe recipe;
      Communicator ranks;
      std::shared_ptr<const ReferenceElement> element;

      dealii::parallel::distributed::Triangulation<dim> triangulation;
      dealii::DoFHandler<dim> dofs;
      int first_level = 0;
    };
  } // namespace

  std::unique_ptr<Forest> Forest::make(const MeshRecipe &recipe, const Communicator &ranks)
  {
    if (recipe.dim == 1)
      return make_forest_of_intervals(recipe, ranks);
    if (recipe.dim == 2)
      return std::make_unique<ForestIn<2>>(recipe, ranks);
    return std::make_unique<ForestIn<3>>(recipe, ranks);
  }
} // namespace Raspen::internal
