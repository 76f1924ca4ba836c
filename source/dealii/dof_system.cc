#include <raspen/base/internal/installation.h>
#include <raspen/dealii/dof_system.h>
#include <raspen/dealii/internal/anchors.h>
#include <raspen/dealii/internal/arguments.h>
#include <raspen/dealii/internal/dof_bounds.h>
#include <raspen/dealii/internal/form_system.h>
#include <raspen/dealii/internal/vector_entries.h>
#include <raspen/dealii/internal/worker_checks.h>
#include <raspen/solvers/internal/escalation.h>
#include <raspen/solvers/internal/fields.h>

#include <iostream>

namespace Raspen
{
  using namespace internal;

  namespace
  {
    /// Of all that a system is built on. The prescribed values are not among that.
    std::size_t fingerprint(const CellsWithDofs &read,
                            const dealii::AffineConstraints<double> &constraints,
                            const std::string &element)
    {
      std::size_t hash = 0;
      const auto add = [&hash](const auto &list) {
        hash =
          31 * hash + std::hash<std::string_view>()({reinterpret_cast<const char *>(list.data()),
                                                     list.size() * sizeof(list[0])});
      };
      const CellPool &cells = read.cells;
      std::vector<double> lines;
      for (std::size_t node = 0; node < cells.constraints.size(); ++node)
        for (const Constraint &constraint : cells.constraints[node])
        {
          lines.insert(lines.end(), {1. * node, 1. * constraint.field, constraint.offset});
          for (const Constraint::Term &term : constraint.terms)
            lines.insert(lines.end(), {1. * term.node, 1. * term.field, term.weight});
        }
      for (const auto &line : constraints.get_lines())
        lines.push_back(line.index);
      add(element);
      add(lines);
      add(read.dofs);
      add(cells.node_ids);
      add(cells.cell_nodes);
      add(cells.points);
      add(cells.curved_points);
      add(cells.materials);
      add(cells.boundary_ids);
      return hash;
    }

    /// Whether each field is a constant, but for its prescribed values.
    bool is_mere_guess(const Space &space, Vector u)
    {
      const ByField lowest = extremes_of(u, space.layout).lowest;
      for (const unsigned i : space.fixed)
        u[i] = lowest[space.layout.field_of(i)];
      const ByField widths = ranges(u, space.layout);
      return *std::max_element(widths.begin(), widths.end()) == 0;
    }
  } // namespace

  template <int dim>
  class DoFSystem<dim>::Implementation
  {
  public:
    Implementation(const DofSource<dim> &source, const WeakForm<dim> &form)
      : source(source), form(form)
    {
      check_for_one_dealii();
      checked_element(source, form);
    }

    SolveReport solve(const SolutionVector &solution, const MethodInput &input,
                      const Observer &observer)
    {
      const Method method = input.read();
      const VectorEntries entries = prepare(solution);
      Vector u = start_from(entries);
      const Anchors anchors = find_anchors(solution, u);
      impose_bounds(u);

      // They are kept again only after a solve that has converged.
      Escalation solvers = std::exchange(kept_solvers, {});
      const bool is_cold = method.settings->grid_sequencing() == Sequencing::on ||
                           is_mere_guess(system->space, system->guess);
      const Start start = is_cold ? Start::cold : Start::warm;
      const std::string key = input.key() + (bounds ? " with bounds" : "");
      if (std::exchange(kept_key, key) != key || !solvers.solver)
      {
        solvers = {};
        solvers = Escalation(method, *system, start);
      }
      solvers.start = start;

      Task task;
      if (observer)
        task.on_step = [&](const SolveReport &so_far) {
          system->space.communicator().agree([&] { observer(so_far); });
        };
      const auto run = [&] {
        SolveReport result = solvers.solve(u, task);
        if (!result.converged && std::isfinite(solvers.best.residual))
          u = solvers.best.value;
        solvers.start = Start::warm;
        return result;
      };
      std::string warning;
      SolveReport report = anchors.any() ? anchors.solve(u, run, system->masses(), warning) : run();
      if (report.converged && report.accuracy == Accuracy::poor &&
          !subdomains_agree_at(u, solvers.method))
        report.end(Ending::rejected_root, "it has found a root of other equations");
      anchors.restore_means(u);
      write(u, entries);
      note_contact(u);
      if (!report.converged)
        throw SolveFailure(failure_text(report, solvers.method, u), report);

      if (report.accuracy == Accuracy::poor)
        warning = "the solve has met its " + report.reason +
                  ", but its estimated error is large. The default criterion bounds it. " + warning;
      if (!warning.empty() && u.communicator().is_root())
        std::cerr << "raspen: warning: " << warning << '\n';
      kept_solvers = std::move(solvers);
      return report;
    }

    void set_bounds(const SolutionVector &lower, const SolutionVector &upper)
    {
      const dealii::IndexSet &owned = source.dofs->locally_owned_dofs();
      const Communicator ranks = ranks_of(*source.dofs);
      bounds = DofBounds(VectorEntries(lower, owned, ranks), VectorEntries(upper, owned, ranks),
                         owned, ranks);
    }

    void contact_force(const SolutionVector &force) const
    {
      const dealii::IndexSet &owned = source.dofs->locally_owned_dofs();
      const Communicator ranks = ranks_of(*source.dofs);
      const VectorEntries entries(force, owned, ranks);
      if (ranks.any(!forces || forces->size() != owned.n_elements()))
        throw InputError("contact_force() needs a solve with bounds on these DoFs");
      std::size_t k = 0;
      for (const GlobalIndex dof : owned)
        entries[dof] = (*forces)[k++];
      entries.update_others();
    }

    std::optional<DofBounds> bounds;

    void accept(const SolutionVector &solution)
    {
      start_from(prepare(solution));
      const Vector &all = system->space.ghosted(system->guess);
      state = system->form_equations.next_state([&](const std::size_t cell, double *values) {
        system->assembler->gather(cell, all, values);
      });
    }

    std::vector<std::vector<double>> state;

    double check_jacobian(const SolutionVector &solution)
    {
      // The solution as it is: with new boundary values alone, it may make no sense.
      start_from(prepare(solution));
      const JacobianCheck check = check_near(system->guess, -1);
      if (!check.complaint.empty())
        throw Error("the Jacobian is wrong, or the residual not smooth: " + check.complaint);
      return check.distance;
    }

    dealii::Vector<double> subdomain_numbers() const
    {
      const std::size_t n_cells = source.dofs->get_triangulation().n_active_cells();
      if (!system || n_active_cells != n_cells)
        throw InputError("subdomain_numbers() needs a solve on this mesh");
      dealii::Vector<double> numbers(n_cells);
      const std::vector<unsigned> &of_cell = system->subdomains.partition().of_cell;
      for (std::size_t k = 0; k < of_cell.size(); ++k)
        numbers[system->form_equations.owned_cells[k]->active_cell_index()] = of_cell[k];
      return numbers;
    }

  private:
    /// Brings the system up to date with the user's objects.
    VectorEntries prepare(const SolutionVector &solution)
    {
      const std::shared_ptr<const ReferenceElement> element = checked_element(source, form);
      const Communicator ranks = ranks_of(*source.dofs);
      VectorEntries entries(solution, source.dofs->locally_owned_dofs(), ranks);
      CellsWithDofs read = read_cells(source, element, ranks);
      const std::size_t now =
        fingerprint(read, source.constraints, source.dofs->get_fe().get_name());
      n_active_cells = source.dofs->get_triangulation().n_active_cells();
      if (ranks.any(!system || built_for != now))
      {
        kept_solvers = {};
        system.reset();
        system = std::make_unique<FormSystem<dim>>(form, source, std::move(read));
        built_for = now;
        is_new = true;
      }
      else
        system->form_equations.refresh();
      system->form_equations.set_state(state);
      return entries;
    }

    std::vector<GlobalIndex> dofs_of_unknowns() const
    {
      std::vector<GlobalIndex> dofs(system->space.n_owned());
      for (std::size_t i = 0; i < dofs.size(); ++i)
        dofs[i] = system->dof_of(i);
      return dofs;
    }

    void impose_bounds(const Vector &start)
    {
      if (!bounds)
        return;
      system->limits.emplace(bounds->for_unknowns(
        dofs_of_unknowns(), source.dofs->locally_owned_dofs(), system->prescribed, start));
      system->limits->holds_alone = is_held_by_bounds;
    }

    void note_contact(const Vector &u)
    {
      forces.reset();
      if (!system->limits)
        return;
      if (system->limits->are_weights_due)
        system->linearize(u);
      Vector r = u;
      system->evaluate(u, r);
      const Vector sides = system->limits->sides_at(u, r);
      const dealii::IndexSet &owned = source.dofs->locally_owned_dofs();
      forces.emplace(owned.n_elements(), 0.);
      for (std::size_t i = 0; i < u.size(); ++i)
        (*forces)[owned.index_within_set(system->dof_of(i))] = sides[i] != 0 ? r[i] : 0;
    }

    /// Also makes the system hold them.
    Anchors find_anchors(const SolutionVector &solution, const Vector &start)
    {
      system->limits.reset();
      Anchors anchors(*system, system->prescribed, start,
                      bounds
                        ? bounds->fields_among(dofs_of_unknowns(),
                                               source.dofs->locally_owned_dofs(), system->space)
                        : std::vector<bool>());
      is_held_by_bounds = anchors.leaves_any_to_bounds;
      if (std::exchange(is_new, false))
        system->space.fix(anchors.held);
      else if (start.communicator().any(anchors.held != system->space.fixed))
      {
        // Patterns and subdomains depend on what is fixed.
        kept_solvers = {};
        system.reset();
        return find_anchors(solution, start_from(prepare(solution)));
      }
      return anchors;
    }

    Vector start_from(const VectorEntries &entries)
    {
      for (std::size_t i = 0; i < system->guess.size(); ++i)
        system->guess[i] = entries[system->dof_of(i)];
      Vector u = system->guess;
      for (const unsigned i : system->prescribed)
        u[i] = source.constraints.get_inhomogeneity(system->dof_of(i));
      return system->imposed_guess = u;
    }

    void write(const Vector &u, const VectorEntries &entries) const
    {
      const Numbering &numbering = system->space.numbering;
      const Vector &all = system->space.ghosted(u);
      for (std::size_t slot = 0; slot < system->dofs.size(); ++slot)
        if (system->dofs[slot] != CellsWithDofs::none)
          entries[system->dofs[slot]] = numbering.value(numbering.positions[slot], all.data());
      entries.update_others();
    }

    JacobianCheck check_near(const Vector &u, const unsigned most_cells) const
    {
      return check_cell_matrices(system->space, *system->assembler,
                                 *system->form_equations.original_worker(), u, most_cells);
    }

    bool subdomains_agree_at(const Vector &u, const Method &method)
    {
      system->equations.pseudo_time_weight = 0;
      return method.splittings.empty() || subdomains_agree(*system, *method.splittings[0], u);
    }

    std::string failure_text(const SolveReport &report, const Method &method, const Vector &u)
    {
      std::string text = report.method + " did not converge: " + report.reason +
                         ". The residual went from " + short_text(report.initial_residual, 3) +
                         " to " + short_text(report.residual, 3) + ".";
      if (!std::isfinite(report.initial_residual))
        return text;
      try
      {
        constexpr unsigned most_cells = 200;
        if (!subdomains_agree_at(u, method))
          text +=
            "\nThe worker gives other results on a subdomain's cells than on the original ones. "
            "What it looks up by a cell's index or DoFs must come through WeakForm::cell_data.";
        if (const JacobianCheck check = check_near(u, most_cells);
            !check.complaint.empty() && std::isfinite(check.distance))
          text += "\nThe Jacobian looks wrong: " + check.complaint + ".";
      }
      catch (const Error &further)
      {
        text += "\nNear the last iterate, " + std::string(further.what());
      }
      return text;
    }

    const DofSource<dim> source;
    const WeakForm<dim> form;

    std::unique_ptr<FormSystem<dim>> system;
    std::size_t built_for = 0;
    /// Whether no solve has used it.
    bool is_new = true;
    std::size_t n_active_cells = 0;
    Escalation kept_solvers;
    std::string kept_key;

    bool is_held_by_bounds = false;
    /// By owned DoF.
    std::optional<std::vector<double>> forces;
  };

  template <int dim>
  DoFSystem<dim>::DoFSystem(const dealii::Mapping<dim> &mapping,
                            const dealii::DoFHandler<dim> &dof_handler,
                            const dealii::AffineConstraints<double> &constraints,
                            const WeakForm<dim> &form)
    : implementation(
        std::make_unique<Implementation>(DofSource<dim>{&dof_handler, &mapping, constraints}, form))
  {}

  template <int dim>
  DoFSystem<dim>::DoFSystem(DoFSystem &&) noexcept = default;

  template <int dim>
  DoFSystem<dim>::~DoFSystem() = default;

  template <int dim>
  SolveReport DoFSystem<dim>::solve(const SolutionVector solution, const std::string &method)
  {
    return implementation->solve(solution, MethodInput(method), on_iteration);
  }

  template <int dim>
  SolveReport DoFSystem<dim>::solve(const SolutionVector solution,
                                    const dealii::ParameterHandler &parameters)
  {
    return implementation->solve(solution, MethodInput(parameters), on_iteration);
  }

  template <int dim>
  void DoFSystem<dim>::declare_parameters(dealii::ParameterHandler &parameters)
  {
    MethodInput::declare(parameters);
  }

  template <int dim>
  void DoFSystem<dim>::set_bounds(const SolutionVector lower, const SolutionVector upper)
  {
    implementation->set_bounds(lower, upper);
  }

  template <int dim>
  void DoFSystem<dim>::clear_bounds()
  {
    implementation->bounds.reset();
  }

  template <int dim>
  void DoFSystem<dim>::contact_force(const SolutionVector force) const
  {
    implementation->contact_force(force);
  }

  template <int dim>
  void DoFSystem<dim>::accept(const SolutionVector solution)
  {
    implementation->accept(solution);
  }

  template <int dim>
  std::vector<std::vector<double>> &DoFSystem<dim>::state()
  {
    return implementation->state;
  }

  template <int dim>
  double DoFSystem<dim>::check_jacobian(const SolutionVector solution)
  {
    return implementation->check_jacobian(solution);
  }

  template <int dim>
  dealii::Vector<double> DoFSystem<dim>::subdomain_numbers() const
  {
    return implementation->subdomain_numbers();
  }

  template class DoFSystem<1>;
  template class DoFSystem<2>;
  template class DoFSystem<3>;
} // namespace Raspen
