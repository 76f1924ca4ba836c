#include <raspen/base/internal/stopwatch.h>
#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/internal/decomposition.h>
#include <raspen/solvers/internal/escalation.h>
#include <raspen/solvers/internal/inspector.h>
#include <raspen/solvers/internal/lifting.h>

#include <utility>

namespace Raspen::internal
{
  Escalation::Escalation(const Method &given, NonlinearSystem &system, const Start start)
    : method(given), start(start), system(&system),
      context(given.strategy ? given.strategy->context : MethodContext()),
      stages(given.strategy ? given.strategy->plan(system) : std::vector<Stage>{{given.syntax}})
  {
    const Entry<Sequencing> &asked = given.settings->grid_sequencing;
    if (start == Start::cold &&
        (asked() != Sequencing::automatic ||
         (can_escalate() && !has_few_nodes(system) && system.coarser() != nullptr)))
      sequencing = asked();
    prepare(attempts(Effort::full)[0]);
    if (sequencing == Sequencing::on && sequence->is_empty())
      asked.reject("there is no coarser mesh that the method fits. " + system.why_no_coarser());
  }

  Escalation::Escalation(const Strategy &strategy, NonlinearSystem &system)
    : system(&system), context(strategy.context), stages(strategy.plan(system))
  {
    prepare({});
  }

  std::vector<Escalation::Attempt> Escalation::attempts(const Effort effort) const
  {
    const bool is_sequenced = start == Start::cold && sequencing != Sequencing::off;
    std::vector<Attempt> all;
    const bool may_retry = is_sequenced && sequencing == Sequencing::automatic;
    if (first_stage < stages.size())
      all.push_back({first_stage, is_sequenced});
    for (unsigned k = 0; k < stages.size(); ++k)
      if (k != first_stage && (stages[k].is_quick || effort == Effort::full))
      {
        all.push_back({k, is_sequenced});
        if (may_retry && stages[k].is_retried_at_once)
          all.push_back({k, false});
      }
    for (unsigned k = 0; k < stages.size(); ++k)
      if (may_retry && stages[k].is_last_resort && !stages[k].is_retried_at_once)
        all.push_back({k, false});
    return all;
  }

  std::string Escalation::text_of(const Attempt &attempt) const
  {
    const MethodSyntax &plain = stages[attempt.stage].method;
    return attempt.is_sequenced && sequencing == Sequencing::automatic
             ? plain.with("grid_sequencing", "true").text()
             : plain.text();
  }

  void Escalation::prepare(const Attempt &attempt)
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

  NonlinearSolver &Escalation::first_solver()
  {
    prepare({first_stage < stages.size() ? first_stage : 0, false});
    return *solver;
  }

  bool Escalation::give_up_first_stage()
  {
    for (unsigned k = first_stage + 1; k < stages.size(); ++k)
      if (stages[k].is_quick)
      {
        first_stage = k;
        return true;
      }
    return false;
  }

  SolveReport Escalation::run(Iterate &x, const Task &task)
  {
    StoppingRule rule(*method.settings, task.purpose);
    rule.solution = task.solution;
    rule.inspector = task.inspector;
    rule.patience = stages[current.stage].patience;

    SolveReport report;
    Work of_lifting = lift_prescribed_values(*solver, *method.settings, x);
    const std::unique_ptr<GridSequence> coarser = std::move(sequence);
    // A start that may be the solution is not given up for one from a coarser mesh.
    if (coarser && std::isfinite(x.residual_norm()) &&
        (sequencing == Sequencing::on || !RoundOff(x).is_reached_at(0, 1)))
    {
      rule.initial_residual = report.initial_residual = report.residual = x.residual_norm();
      report.levels = coarser->improve(x.edit(), rule.patience);
      if (task.on_levels)
        task.on_levels(report.levels);
    }

    // The next method costs little on the coarser meshes, and a failure on the finest much.
    if (sequencing == Sequencing::automatic && !report.levels.empty() &&
        !report.levels.back().converged)
    {
      report.end(Ending::coarser_mesh, "it fails on the next coarser mesh");
      return report;
    }

    if (!method.splittings.empty())
      of_lifting += make_contact(method.settings, x);
    std::vector<LevelReport> levels = std::move(report.levels);
    report = internal::solve(*solver, x, rule, task.on_step, &best);
    report.levels = std::move(levels);
    report.work += of_lifting;
    if (!report.converged || !rule.is_final())
      return report;
    if (const std::optional<Objection> objection = system->objection_to(x.value()))
    {
      report.objection = objection->text;
      if (objection->rejects_root)
      {
        report.end(Ending::rejected_root, "it found a root on which " + objection->text);
        best.consider(x.value(), report.residual);
      }
    }
    return report;
  }

  SolveReport Escalation::solve(Vector &u, const Task &task)
  {
    best = {};
    trees.clear();
    const std::vector<Attempt> planned = attempts(task.effort);
    const Vector first_guess = planned.size() > 1 ? u : Vector();

    std::vector<AttemptReport> given_up;
    std::string rejection;
    SolveReport report;
    double seconds = 0;
    for (const Attempt &attempt : planned)
    {
      if (&attempt != planned.data())
      {
        given_up.push_back(
          {report.method, report.reason, report.history.size(), std::exchange(seconds, 0)});
        if (task.on_giving_up)
          task.on_giving_up(given_up.back(), text_of(attempt));
        u = first_guess;
      }

      const Stopwatch watch(seconds);
      prepare(attempt);
      Iterate x(*system, std::move(u));
      if (task.inspector != nullptr)
        task.inspector->begin_attempt(text());
      report = run(x, task);
      if (task.inspector != nullptr)
        task.inspector->end_attempt(report);
      u = std::move(x.edit());
      trees.push_back(method.node->take_reports(u.communicator()));
      report.method = text();
      if (report.converged && stages[attempt.stage].is_quick)
        first_stage = attempt.stage;
      if (report.ending == Ending::rejected_root)
        rejection = report.objection;

      // No method can leave a start at which the equations are not defined.
      if (report.converged || !std::isfinite(report.initial_residual))
        break;
    }

    start = Start::warm;
    if (report.converged)
      best = {};
    else if (!rejection.empty() && report.ending != Ending::rejected_root)
      report.reason += "; an earlier method found a root on which " + rejection;
    report.attempts = std::move(given_up);
    return report;
  }
} // namespace Raspen::internal
