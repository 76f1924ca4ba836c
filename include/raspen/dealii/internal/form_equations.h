#pragma once

#include <raspen/dealii/internal/worker_assembler.h>
#include <raspen/dealii/weak_form.h>
#include <raspen/space/internal/cell_data.h>

#include <deal.II/fe/mapping.h>

namespace Raspen::internal
{
  /// A user's WeakForm, on the cells of a DoFHandler and on those of subdomains.
  template <int dim>
  class FormEquations : public WorkerEquations
  {
  public:
    /// All must outlive it. `pool` has the DoFHandler's cells.
    FormEquations(const WeakForm<dim> &form, const dealii::Mapping<dim> &mapping,
                  const dealii::DoFHandler<dim> &dof_handler, const CellPool &pool);

    /// Takes the cells and their data as they now are. All ranks call this before each solve.
    void refresh();

    /// As DoFSystem::state() has it. All ranks call these.
    using State = std::vector<std::vector<double>>;
    void set_state(const State &given);
    /// `gather` gives the values of an owned cell's DoFs.
    State next_state(const std::function<void(std::size_t, double *)> &gather) const;

    /// For the owned cells, on the DoFHandler itself.
    std::unique_ptr<CellWorker> original_worker() const;

    std::unique_ptr<CellEvaluator> evaluator(SubdomainCells cells) const override;
    void expect(const CellPool &grown) override
    {
      data.fetch_for(grown);
      state.fetch_for(grown);
    }
    bool has_energy() const override { return form.has_energy; }
    RobinTerm robin_term(unsigned field) const override;

    const WeakForm<dim> &form;
    const dealii::Mapping<dim> &mapping;
    const dealii::DoFHandler<dim> &dof_handler;
    std::vector<typename dealii::DoFHandler<dim>::active_cell_iterator> owned_cells;
    CellData data;
    CellData state;

  private:
    const CellPool &pool;
  };
} // namespace Raspen::internal
