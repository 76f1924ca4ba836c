#include <raspen/base/internal/stopwatch.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/solvers.h>

#include <cmath>
#include <utility>

namespace Raspen::internal
{
  Solvers::Solvers(const SolverInput &settings, NonlinearSystem &system, const unsigned dim,
                   const Start start)
    : method(settings.method), start(start), system(&system), context(settings.context),
      stages(method.is_automatic ? plan_stages(settings, system, dim)
                                 : std::vector<Stage>{{method.text}})
  {
    const Entry<Sequencing> &asked = settings.method.settings->grid_sequencing;
    if (start == Start::cold &&
        (asked() != Sequencing::automatic ||
         (method.is_automatic && !has_few_nodes(system) && system.coarser() != nullptr)))
      sequencing = asked();

    prepare(attempts(Effort::full)[0]);
    if (sequencing == Sequencing::on && sequence->is_empty())
      asked.reject("there is no coarser mesh that the method fits. A box has one if its Cells are "
                   "even in every direction, and any mesh if it has Refinements");
  }

  std::vector<Solvers::Attempt> Solvers::attempts(const Effort effort) const
  {
    const bool is_sequenced = start == Start::cold && sequencing != Sequencing::off;
    std::vector<Attempt> all;
    if (first_stage < stages.size())
      all.push_back({first_stage, is_sequenced});
    for (unsigned k = 0; k < stages.size(); ++k)
      if (k != first_stage && (stages[k].is_quick || effort == Effort::full))
        all.push_back({k, is_sequenced});
    for (unsigned k = 0; k < stages.size(); ++k)
      if (is_sequenced && sequencing == Sequencing::automatic && stages[k].is_last_resort)
        all.push_back({k, false});
    return all;
  }

  std::string Solvers::text_of(const Attempt &attempt) const
  {
    const std::string &plain = stages[attempt.stage].method;
    return attempt.is_sequenced && sequencing == Sequencing::automatic
             ? with_option(plain, "grid_sequencing", "true")
             : plain;
  }

  std::string Solvers::text() const
  {
    return text_of(current);
  }

  void Solvers::prepare(const Attempt &attempt)
  {
    const bool is_new = std::exchange(current, attempt).stage != attempt.stage || !solver;
    if (is_new || !attempt.is_sequenced)
      sequence.reset();
    if (is_new)
    {
      solver.reset();
      if (can_escalate())
        method = read_method(stages[attempt.stage].method, context);
      if (Decomposition *const decomposition = system->decomposition())
        decomposition->forget_subdomains();
      solver = method.make(*system);
    }
    if (attempt.is_sequenced && !sequence)
      sequence = std::make_unique<GridSequence>(*system, method);
  }

  SolveReport Solvers::run(Vector &u, const Vector *solution, const Observer &observer)
  {
    StoppingRule rule(*method.settings);
    rule.solution = solution;
    rule.patience = stages[current.stage].patience;
    rule.distrusts_start = can_escalate();
    rule.awaits_growth = rule.criterion == Criterion::residual && rule.tolerance <= 1e-6 &&
                         rule.absolute_tolerance == 0;

    Iterate x(*system, std::move(u));
    SolveReport report;
    const std::unique_ptr<GridSequence> coarser = std::move(sequence);
    if (coarser && std::isfinite(x.residual_norm()) &&
        (sequencing == Sequencing::on || Convergence(rule, x).test_iterate(0) == nullptr))
    {
      rule.initial_residual = report.initial_residual = report.residual = x.residual_norm();
      report.levels = coarser->improve(x.edit(), rule.patience);
      print_levels(report.levels);
    }

    // The next method costs little on the coarser meshes, and a failure on the finest much.
    if (sequencing == Sequencing::automatic && !report.levels.empty() &&
        !report.levels.back().converged)
      report.reason = "it fails on the next coarser mesh";
    else
    {
      std::vector<LevelReport> levels = std::move(report.levels);
      report = internal::solve(*solver, x, rule, observer, &best);
      report.levels = std::move(levels);
    }
    u = std::move(x.edit());
    trees.push_back(method.node->take_reports(u.communicator()));
    return report;
  }

  SolveReport Solvers::solve(Vector &u, const Effort effort, const Vector *solution,
                             const Observer &observer, const bool shows_attempts)
  {
    best = {};
    trees.clear();
    const std::vector<Attempt> planned = attempts(effort);
    const Vector first_guess = planned.size() > 1 ? u : Vector();

    std::vector<AttemptReport> given_up;
    SolveReport report;
    double seconds = 0;
    for (const Attempt &attempt : planned)
    {
      const bool is_first = &attempt == planned.data();
      if (!is_first)
      {
        given_up.push_back(
          {report.method, report.reason, report.history.size(), std::exchange(seconds, 0)});
        if (shows_attempts)
          print_escalation(given_up.back(), text_of(attempt));
        u = first_guess;
      }

      try
      {
        const Stopwatch watch(seconds);
        prepare(attempt);
        report = run(u, solution, observer);
      }
      catch (const InputError &misfit)
      {
        if (is_first)
          throw;
        u = first_guess;
        report.reason = misfit.what();
        report.history.clear();
      }
      report.method = text();

      if (report.converged && stages[attempt.stage].is_quick)
        first_stage = attempt.stage;
      // No method can leave a start at which the equations are not defined.
      if (report.converged || !std::isfinite(report.initial_residual))
        break;
    }

    start = Start::warm;
    if (report.converged)
      best = {};
    report.attempts = std::move(given_up);
    return report;
  }
} // namespace Raspen::internal
