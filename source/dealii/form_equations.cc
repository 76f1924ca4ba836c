#include <raspen/base/errors.h>
#include <raspen/dealii/internal/arguments.h>
#include <raspen/dealii/internal/form_equations.h>
#include <raspen/dealii/internal/table_values.h>
#include <raspen/decomposition/internal/subdomain_mesh.h>
#include <raspen/mesh/internal/dealii_elements.h>
#include <raspen/mesh/internal/points.h>

#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>

namespace Raspen::internal
{
  namespace
  {
    /// What a worker may ask about its cell.
    struct Visited
    {
      const double *data = nullptr;
      unsigned n_data = 0;
      const double *state = nullptr;
      unsigned state_size = 0;
      unsigned n_points = 0;
    };
    thread_local Visited visited;

    /// Sets that for as long as it lives.
    struct Visit
    {
      template <int dim>
      Visit(const FormEquations<dim> &equations, const GlobalIndex cell)
      {
        const auto of = [cell](const CellData &data) {
          return data.size() > 0 ? data.of(cell) : nullptr;
        };
        visited = {of(equations.data), equations.data.size(), of(equations.state),
                   equations.form.state_size, equations.form.quadrature.size()};
      }
      Visit(const Visit &) = delete;
      Visit &operator=(const Visit &) = delete;
      ~Visit() { visited = {}; }
    };

    /// Gives the cells of a subdomain the curves that the user's mapping gave their originals.
    template <int dim, typename Base>
    class TableMapping : public Base
    {
    public:
      template <typename Argument>
      TableMapping(const Argument &argument, const CellTable &table) : Base(argument), table(table)
      {}

      std::unique_ptr<dealii::Mapping<dim>> clone() const override
      {
        return std::make_unique<TableMapping>(*this);
      }

    protected:
      std::vector<dealii::Point<dim>> compute_mapping_support_points(
        const typename dealii::Triangulation<dim>::cell_iterator &cell) const override
      {
        std::vector<dealii::Point<dim>> points(table.element->mapping_points.size());
        for (unsigned k = 0; k < points.size(); ++k)
          points[k] = as_point<dim>(table.mapping_point(cell->index(), k));
        return points;
      }

    private:
      const CellTable &table;
    };

    template <int dim>
    class Worker : public CellWorker
    {
    public:
      using Cell = typename dealii::DoFHandler<dim>::active_cell_iterator;

      /// On the original cells if there is no `subdomain`.
      Worker(const FormEquations<dim> &equations, const CellTable &table,
             std::shared_ptr<SubdomainMesh<dim>> subdomain)
        : equations(equations), form(equations.form), table(table), subdomain(std::move(subdomain)),
          curves(curved_mapping()), fe(element_in<dim>(table.element->finite_element)),
          on_cell(mapping(), table, this->subdomain || polynomial_degree(equations.mapping),
                  form.quadrature, form.flags),
          u(fe.n_dofs_per_cell()), vector(u.size())
      {}

      void run(const unsigned index, const double *values, const Task &task,
               double *result) override
      {
        const Cell cell = subdomain ? Cell(&subdomain->triangulation, 0, static_cast<int>(index),
                                           &subdomain->dof_handler)
                                    : equations.owned_cells[index];
        const std::size_t n = u.size();
        std::copy_n(values, n, u.begin());
        std::fill_n(result, task.wants_matrix ? n * (n + 1) : n, 0.);
        const Visit visit(equations, table.cell_ids[index]);

        if (task.part != CellEvaluator::Part::boundary)
        {
          on_cell.move_to(cell, index);
          add<dealii::FEValues<dim>>(form.cell, on_cell, index, task, result);
        }
        for (unsigned face = 0; form.boundary && task.part != CellEvaluator::Part::domain &&
                                face < table.element->n_faces();
             ++face)
          if (table.boundary_id(index, face) != CellTable::interior)
          {
            if (!on_face)
              on_face.emplace(mapping(), fe, form.face_quadrature, form.face_flags);
            on_face->reinit(cell, face);
            add(form.boundary, *on_face, index, task, result);
          }
      }

    private:
      std::unique_ptr<dealii::Mapping<dim>> curved_mapping() const
      {
        const ReferenceElement &element = *table.element;
        if (!subdomain || !element.is_curved())
          return nullptr;
        if (element.cell_type == CellType::simplex)
          return std::make_unique<TableMapping<dim, dealii::MappingFE<dim>>>(
            element_in<dim>(element.mapping_element), table);
        return std::make_unique<TableMapping<dim, dealii::MappingQ<dim>>>(element.mapping_degree,
                                                                          table);
      }

      const dealii::Mapping<dim> &mapping() const
      {
        if (!subdomain ||
            dynamic_cast<const dealii::MappingCartesian<dim> *>(&equations.mapping) != nullptr)
          return equations.mapping;
        return curves ? *curves
                      : fe.reference_cell().template get_default_linear_mapping<dim, dim>();
      }

      template <typename Values>
      void add(const typename WeakForm<dim>::template Worker<Values> &worker, const Values &values,
               const unsigned index, const Task &task, double *result)
      {
        const unsigned n = u.size();
        std::fill(vector.begin(), vector.end(), 0.);
        if (task.wants_matrix && matrix.m() == n && matrix.n() == n)
          std::fill_n(&matrix(0, 0), n * n, 0.);
        else if (task.wants_matrix)
          matrix.reinit(n, n);
        try
        {
          worker(values, u, vector, task.wants_matrix ? &matrix : nullptr);
          if (vector.size() != n || (task.wants_matrix && (matrix.m() != n || matrix.n() != n)))
            throw Error("it has changed the size of its residual or Jacobian");
        }
        catch (const NumericalFailure &)
        {
          throw;
        }
        catch (...)
        {
          vector.reinit(n);
          throw Error(
            "the worker failed on the cell at " +
            point_text(straight_position(table, table.points, index, {0.3, 0.3, 0.3}), dim) + ": " +
            describe(std::current_exception()).what());
        }
        for (std::size_t i = 0; i < n; ++i)
          result[i] += vector[i];
        const double *const entries = task.wants_matrix ? &matrix(0, 0) : nullptr;
        for (std::size_t k = 0; entries != nullptr && k < std::size_t(n) * n; ++k)
          result[n + k] += entries[k];
      }

      const FormEquations<dim> &equations;
      const WeakForm<dim> &form;
      const CellTable &table;
      std::shared_ptr<SubdomainMesh<dim>> subdomain;
      std::unique_ptr<dealii::Mapping<dim>> curves;
      const dealii::FiniteElement<dim> &fe;
      TableValues<dim> on_cell;
      std::optional<dealii::FEFaceValues<dim>> on_face;
      dealii::Vector<double> u;
      dealii::Vector<double> vector;
      dealii::FullMatrix<double> matrix;
    };
  } // namespace

  template <int dim>
  FormEquations<dim>::FormEquations(const WeakForm<dim> &form, const dealii::Mapping<dim> &mapping,
                                    const dealii::DoFHandler<dim> &dof_handler,
                                    const CellPool &pool)
    : form(form), mapping(mapping), dof_handler(dof_handler), pool(pool)
  {
    refresh();
  }

  template <int dim>
  void FormEquations<dim>::refresh()
  {
    pseudo_time_weight = 0;
    owned_cells.clear();
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        owned_cells.push_back(cell);
    if (!form.cell_data)
      return;

    const Communicator &ranks = pool.communicator();
    std::vector<double> values;
    std::size_t most = 0;
    ranks.agree([&] {
      for (const auto &cell : owned_cells)
      {
        const std::vector<double> of_cell = form.cell_data(cell);
        values.insert(values.end(), of_cell.begin(), of_cell.end());
        most = std::max(most, of_cell.size());
      }
    });
    const auto n = static_cast<unsigned>(ranks.max(static_cast<double>(most)));
    if (ranks.any(values.size() != n * owned_cells.size()))
      throw InputError("WeakForm::cell_data must give as many numbers for all cells");
    data.set(pool, n, values);
  }

  template <int dim>
  void FormEquations<dim>::set_state(const State &given)
  {
    const unsigned n = form.state_size * form.quadrature.size();
    if (n == 0)
      return;
    std::vector<double> values;
    pool.communicator().agree([&] {
      for (const auto &cell : owned_cells)
        if (given.empty())
          values.resize(values.size() + n, 0.);
        else if (given.size() == dof_handler.get_triangulation().n_active_cells() &&
                 given[cell->active_cell_index()].size() == n)
          values.insert(values.end(), given[cell->active_cell_index()].begin(),
                        given[cell->active_cell_index()].end());
        else
          throw InputError("DoFSystem::state() needs an item for each active cell, with " +
                           std::to_string(n) +
                           " numbers if that is locally owned. After the mesh has changed, "
                           "transfer it or clear it");
    });
    state.set(pool, n, values);
  }

  template <int dim>
  auto
  FormEquations<dim>::next_state(const std::function<void(std::size_t, double *)> &gather) const
    -> State
  {
    if (form.state_size == 0 || !form.update_state)
      throw InputError(
        "DoFSystem::accept() is for a WeakForm that has state_size and update_state");
    State next(dof_handler.get_triangulation().n_active_cells());
    pool.communicator().agree([&] {
      dealii::FEValues<dim> fe(mapping, dof_handler.get_fe(), form.quadrature, form.flags);
      dealii::Vector<double> u(fe.dofs_per_cell);
      for (std::size_t k = 0; k < owned_cells.size(); ++k)
      {
        const Visit visit(*this, pool.cell_ids[k]);
        dealii::FullMatrix<double> values(visited.n_points, form.state_size, visited.state);
        fe.reinit(owned_cells[k]);
        gather(k, u.begin());
        form.update_state(fe, u, values);
        if (values.m() != form.quadrature.size() || values.n() != form.state_size)
          throw Error("WeakForm::update_state has changed the size of the state");
        next[owned_cells[k]->active_cell_index()].assign(&values(0, 0),
                                                         &values(0, 0) + state.size());
      }
    });
    return next;
  }

  template <int dim>
  std::unique_ptr<CellWorker> FormEquations<dim>::original_worker() const
  {
    return std::make_unique<Worker<dim>>(*this, pool, nullptr);
  }

  template <int dim>
  std::unique_ptr<CellEvaluator> FormEquations<dim>::evaluator(SubdomainCells cells) const
  {
    return std::make_unique<WorkerAssembler>(
      *this, cells.table, cells.numbering, std::move(cells.cells),
      [this, &table = cells.table,
       mesh = std::any_cast<std::shared_ptr<SubdomainMesh<dim>>>(cells.mesh)] {
        return std::make_unique<Worker<dim>>(*this, table, mesh);
      });
  }

  template <int dim>
  RobinTerm FormEquations<dim>::robin_term(const unsigned field) const
  {
    if (form.robin_components.size() == 0)
      return RobinTerm::automatic;
    return form.robin_components[field] ? RobinTerm::always : RobinTerm::never;
  }

  template class FormEquations<1>;
  template class FormEquations<2>;
  template class FormEquations<3>;
} // namespace Raspen::internal

dealii::ArrayView<const double> Raspen::cell_data()
{
  if (internal::visited.data == nullptr)
    throw Error("Raspen::cell_data() is for a worker whose WeakForm::cell_data is set");
  return {internal::visited.data, internal::visited.n_data};
}

dealii::ArrayView<const double> Raspen::point_state(const unsigned point)
{
  const internal::Visited &cell = internal::visited;
  if (cell.state == nullptr || point >= cell.n_points)
    throw Error("Raspen::point_state() is for a quadrature point of a cell, in a worker whose "
                "WeakForm::state_size is set");
  return {cell.state + point * cell.state_size, cell.state_size};
}
