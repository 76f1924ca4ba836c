#include <raspen/algebra/internal/halo.h>
#include <raspen/mesh/internal/forest.h>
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

#include <numeric>
#include <set>

namespace Raspen::internal
{
  namespace
  {
    /// The same cells on the nodes that they still list, numbered anew.
    CellPool without_unused_nodes(const CellPool &old)
    {
      const Communicator &ranks = old.communicator();
      Vector numbers(old.n_owned_nodes(), ranks);
      for (const unsigned node : old.cell_nodes)
        if (node < old.n_owned_nodes())
          numbers[node] = 1;
      const auto n_used =
        static_cast<unsigned>(std::accumulate(numbers.begin(), numbers.end(), 0.));
      std::exclusive_scan(numbers.begin(), numbers.end(), numbers.begin(),
                          static_cast<double>(ranks.offsets(n_used)[ranks.rank()]));
      const Halo halo(ranks, old.n_owned_nodes(), old.node_ids);
      Vector buffer;
      const Vector &all = halo.read(numbers, buffer);

      CellPool pool(old.element, ranks, n_used, old.n_owned_cells());
      pool.cell_ids = old.cell_ids;
      pool.materials = old.materials;
      pool.boundary_ids = old.boundary_ids;
      pool.hanging = old.hanging;
      pool.hanging_codes = old.hanging_codes;
      for (const unsigned node : old.cell_nodes)
      {
        pool.cell_nodes.push_back(
          pool.node(static_cast<GlobalIndex>(all[halo.position(old.node_ids[node])])));
        pool.points[pool.cell_nodes.back()] = old.points[node];
      }
      return pool;
    }

    template <int dim>
    class ForestIn : public Forest
    {
      using Cell = typename dealii::DoFHandler<dim>::cell_iterator;

    public:
      ForestIn(const MeshRecipe &recipe, const Communicator &ranks)
        : recipe(recipe), ranks(ranks),
          element(std::make_shared<const ReferenceElement>(dim, recipe.cell_type, recipe.degree,
                                                           recipe.quadrature_degree)),
          hanging(std::make_shared<const HangingNodes>(*element)), triangulation(ranks.mpi()),
          dofs(triangulation)
      {
        recipe.check_size(ranks);
        fill_forest<dim>(recipe, ranks, triangulation);
      }

      CellPool cells() override
      {
        dofs.distribute_dofs(
          std::any_cast<const dealii::hp::FECollection<dim> &>(element->finite_element));
        CellPool pool =
          list_cells(dofs, triangulation.n_locally_owned_active_cells(), element, ranks);
        if (!is_adapted)
          return pool;

        // The active cells by their edges that are cut in two on the other side.
        std::unordered_map<int, Cell> at_cut_edges;
        for (const auto &cell : dofs.active_cell_iterators())
          for (unsigned line = 0; dim == 3 && !cell->is_artificial() && line < 12; ++line)
            if (cell->line(line)->has_children())
              at_cut_edges.emplace(cell->line(line)->index(), cell);
        pool.hanging = hanging;
        for (const auto &cell : dofs.active_cell_iterators())
          if (cell->is_locally_owned())
            replace_hanging_nodes(cell, at_cut_edges, pool);
        return without_unused_nodes(pool);
      }

      Adaptation adapt(const std::vector<std::vector<double>> &fields, const double refine,
                       const double coarsen) override
      {
        dealii::LinearAlgebra::distributed::Vector<double> values(
          dofs.locally_owned_dofs(), dealii::DoFTools::extract_locally_relevant_dofs(dofs),
          ranks.mpi());
        dealii::Vector<float> errors(triangulation.n_active_cells());
        dealii::Vector<float> of_field(errors.size());
        std::vector<dealii::types::global_dof_index> indices(element->n_nodes());
        for (const std::vector<double> &field : fields)
        {
          values.zero_out_ghost_values();
          auto next = field.begin();
          for (const auto &cell : dofs.active_cell_iterators())
            if (cell->is_locally_owned())
            {
              cell->get_dof_indices(indices);
              for (const auto index : indices)
                if (const double value = *next++; values.in_local_range(index))
                  values(index) = value;
            }
          // Each field counts relative to its own size.
          if (const double size = values.linfty_norm(); size > 0)
            values /= size;
          values.update_ghost_values();
          dealii::KellyErrorEstimator<dim>::estimate(
            dofs, dealii::QGauss<dim - 1>(element->degree + 1), {}, values, of_field);
          for (unsigned cell = 0; cell < errors.size(); ++cell)
            errors[cell] = std::hypot(errors[cell], of_field[cell]);
        }

        recipe.check_size(static_cast<double>(triangulation.n_global_active_cells()) *
                            (1 + refine * ((1U << dim) - 1)),
                          ranks);
        dealii::parallel::distributed::GridRefinement::refine_and_coarsen_fixed_number(
          triangulation, errors, refine, coarsen);
        keep_to_the_fractions(errors, refine, coarsen);
        // Beyond this, p4est's coordinates run out.
        constexpr int deepest = dim == 2 ? 28 : 17;
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->level() >= deepest)
            cell->clear_refine_flag();
        Adaptation own;
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned() && (cell->refine_flag_set() || cell->coarsen_flag_set()))
            for (const unsigned word : cell->id().template to_binary<dim>())
              (cell->refine_flag_set() ? own.refined : own.coarsened).push_back(word);

        triangulation.execute_coarsening_and_refinement();
        is_adapted = true;
        return {ranks.gather(own.refined), ranks.gather(own.coarsened)};
      }

      void repeat(const Adaptation &adaptation) override
      {
        const std::set<dealii::CellId::binary_type> refined = names_in(adaptation.refined);
        const std::set<dealii::CellId::binary_type> coarsened = names_in(adaptation.coarsened);
        for (const auto &cell : triangulation.active_cell_iterators())
          if (const auto name = cell->id().template to_binary<dim>(); !cell->is_locally_owned())
            continue;
          else if (refined.count(name) > 0)
            cell->set_refine_flag();
          else if (coarsened.count(name) > 0)
            cell->set_coarsen_flag();
        triangulation.execute_coarsening_and_refinement();
        is_adapted = true;
      }

    private:
      static std::set<dealii::CellId::binary_type> names_in(const std::vector<unsigned> &words)
      {
        std::set<dealii::CellId::binary_type> names;
        for (std::size_t k = 0; k + 4 <= words.size(); k += 4)
          names.insert({words[k], words[k + 1], words[k + 2], words[k + 3]});
        return names;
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

      void replace_hanging_nodes(const Cell &cell,
                                 const std::unordered_map<int, Cell> &at_cut_edges,
                                 CellPool &pool) const
      {
        const std::size_t first = pool.hanging_codes.size() * element->n_nodes();
        unsigned short &code = pool.hanging_codes.emplace_back(0);
        if (cell->level() == 0)
          return;
        const Cell parent = cell->parent();
        unsigned child = 0;
        while (parent->child(child) != cell)
          ++child;

        std::map<unsigned, Cell> coarser;
        for (unsigned d = 0; d < dim; ++d)
          if (const unsigned face = 2 * d + (child >> d & 1U);
              !cell->at_boundary(face) && cell->neighbor_is_coarser(face))
            coarser.emplace(HangingNodes::face_bit(d), cell->neighbor(face));
        for (unsigned line = 0; dim == 3 && line < 12; ++line)
        {
          const unsigned from = dealii::GeometryInfo<3>::line_to_cell_vertices(line, 0);
          const unsigned to = dealii::GeometryInfo<3>::line_to_cell_vertices(line, 1);
          if (const auto found = at_cut_edges.find(parent->line(line)->index());
              (from == child || to == child) && found != at_cut_edges.end())
            coarser.emplace(HangingNodes::edge_bit((from ^ to) / 2), found->second);
        }

        std::vector<dealii::types::global_dof_index> indices(element->n_nodes());
        for (const auto &[bit, neighbour] : coarser)
        {
          code |= child | bit;
          neighbour->get_dof_indices(indices);
          for (unsigned i = 0; i < indices.size(); ++i)
            if (hanging->replaces(child | bit, i) != 0)
            {
              // The neighbour may be turned in any way, so its node is found by position.
              const dealii::Point<dim> wanted = position(parent, i);
              unsigned nearest = 0;
              for (unsigned j = 1; j < indices.size(); ++j)
                nearest = wanted.distance_square(position(neighbour, j)) <
                              wanted.distance_square(position(neighbour, nearest))
                            ? j
                            : nearest;
              pool.cell_nodes[first + i] = pool.node(indices[nearest]);
              pool.points[pool.cell_nodes[first + i]] = coordinates(wanted);
            }
        }
      }

      dealii::Point<dim> position(const Cell &cell, const unsigned node) const
      {
        dealii::Point<dim> point;
        for (unsigned v = 0; v < 1U << dim; ++v)
          point +=
            element->at_nodes.vertex_shapes[((node << dim) + v) * (dim + 1)] * cell->vertex(v);
        return point;
      }

      MeshRecipe recipe;
      Communicator ranks;
      std::shared_ptr<const ReferenceElement> element;
      std::shared_ptr<const HangingNodes> hanging;
      dealii::parallel::distributed::Triangulation<dim> triangulation;
      dealii::DoFHandler<dim> dofs;
      bool is_adapted = false;
    };
  } // namespace

  std::unique_ptr<Forest> Forest::make(const MeshRecipe &recipe, const Communicator &ranks)
  {
    if (recipe.dim == 2)
      return std::make_unique<ForestIn<2>>(recipe, ranks);
    return std::make_unique<ForestIn<3>>(recipe, ranks);
  }
} // namespace Raspen::internal
