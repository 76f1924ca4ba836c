// The method `auto`: its stages, for which doc/auto.md gives the reasons.

#include <raspen/solvers/internal/escalation.h>
#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/structure.h>

#include <algorithm>
#include <iterator>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    MethodSyntax named(const std::string &name, std::vector<MethodSyntax::Option> options = {})
    {
      return {MethodSyntax::Kind::name, name, 0, std::move(options), {}};
    }

    enum class Preconditioning
    {
      direct,
      lagged,
      multigrid,
      flow_multigrid,
      schwarz
    };

    MethodSyntax newton_with(const Preconditioning kind)
    {
      MethodSyntax newton = named("newton");
      switch (kind)
      {
        case Preconditioning::direct:
          break;
        case Preconditioning::lagged:
          return newton.with("preconditioner", "lagged");
        case Preconditioning::multigrid:
          return newton.with("preconditioner", "mg");
        // Its coarsest mesh must still resolve the flow.
        case Preconditioning::flow_multigrid:
          return newton.with("preconditioner", "mg").with("coarsest", "10000");
        case Preconditioning::schwarz:
          return newton.with("preconditioner", "oras");
      }
      return newton;
    }

    struct Newtons
    {
      Preconditioning fast = Preconditioning::direct;
      Preconditioning robust = Preconditioning::direct;
      bool is_small = true;
    };

    Newtons newtons_for(NonlinearSystem &system)
    {
      // Up to so many unknowns a factorisation beats multigrid, and is affordable.
      const unsigned dim = system.mesh_dimension();
      const GlobalIndex few = dim == 2 ? 5'000 : 2'000;
      const GlobalIndex many = dim == 2 ? 600'000 : 120'000;
      const GlobalIndex n = n_unknowns(system);
      if (dim < 2 || n <= few)
        return {};
      const Preconditioning robust = n <= many ? Preconditioning::direct : Preconditioning::schwarz;
      if (system.suits_multigrid() && system.coarser() != nullptr)
        return {Preconditioning::multigrid, robust, false};
      // Beyond this a factorisation costs ten solves with it, or more.
      if (n <= 5 * few)
        return {Preconditioning::direct, robust, false};
      if (dim == 3 && system.is_flow() && system.coarser() != nullptr)
        return {Preconditioning::flow_multigrid, robust, false};
      return {n <= (dim == 2 ? many : many / 4) ? Preconditioning::lagged
                                                : Preconditioning::schwarz,
              robust, false};
    }

    /// The resolved input names every entry, and must repeat the run. So a default counts as not
    /// given.
    bool is_changed(const EntryBase *entry)
    {
      return entry->text != entry->default_text;
    }

    MethodSyntax unless_given(const MethodSyntax &method, const EntryBase &entry,
                              const std::string &value)
    {
      return is_changed(&entry) ? method : method.with(option_name(entry), value);
    }

    /// What the user has said to `auto`.
    struct Wishes
    {
      std::shared_ptr<const SolverSettings> solver;
      /// The options for all stages, and those for the Schwarz method, which includes them.
      std::vector<MethodSyntax::Option> common;
      std::vector<MethodSyntax::Option> all;
      bool asks_for_subdomains = false;
    };

    std::vector<Stage> plan_stages(const Wishes &wishes, NonlinearSystem &system)
    {
      const SolverSettings &given = *wishes.solver;
      const bool has_mesh = system.mesh_dimension() > 0;
      const bool can_split = system.decomposition() != nullptr;
      const Newtons newtons = newtons_for(system);
      const MethodSyntax robust = newton_with(newtons.robust);
      Easing *const easing = system.easing();
      const Remedy remedy = easing != nullptr ? easing->usual_remedy() : Remedy::damping;
      const bool is_solid = easing != nullptr && easing->last_equilibrium();
      const bool is_undamped = remedy == Remedy::load_steps_alone;
      const auto at_first = [&](const MethodSyntax &newton) {
        return is_undamped ? unless_given(newton, given.line_search, "none") : newton;
      };
      const auto eased = [&](const MethodSyntax &method) {
        return Stage{unless_given(method, given.maximum_iterations, "500"), 0, false, true};
      };
      const auto by_robust = [&](const MethodSyntax &method) {
        return newtons.robust == Preconditioning::direct ? method
                                                         : method.with("solver", robust.text());
      };
      const MethodSyntax fast = at_first(newton_with(newtons.fast));
      const unsigned patience = is_undamped ? 7 : 10;

      std::vector<Stage> stages;
      // Robin transmission needs a mesh.
      if (can_split && (wishes.asks_for_subdomains || !has_mesh))
        stages.push_back({named(has_mesh ? "oraspen" : "raspen", wishes.all), 10});
      // The subdomains take the many steps that a front needs.
      const bool has_front = can_split && !newtons.is_small && stages.empty() &&
                             easing != nullptr && easing->has_moving_front();
      if (has_front)
        stages.push_back({named("raspen"), 10});
      if (newtons.fast == Preconditioning::multigrid ||
          newtons.fast == Preconditioning::flow_multigrid)
        stages.push_back({unless_given(fast, given.maximum_linear_iterations, "60"), patience});
      else if (newtons.fast == Preconditioning::schwarz && newtons.robust != newtons.fast)
        stages.push_back({fast, patience});
      // Lagged factors are renewed in each slow step, so the direct solver would only repeat them.
      stages.push_back(
        {newtons.fast == Preconditioning::lagged ? fast : at_first(robust), patience, true, true});
      if (remedy != Remedy::damping)
      {
        const MethodSyntax in_steps = named("continuation");
        stages.push_back(
          eased(is_undamped
                  ? in_steps.with("solver", at_first(robust).with("maximum_iterations", "8").text())
                  : by_robust(in_steps)));
        stages.back().is_retried_at_once = true;
      }
      if (is_undamped)
        stages.push_back({robust, 10, false});
      stages.push_back(
        {unless_given(robust.with("line_search", "error"), given.maximum_iterations, "200"), 25,
         !is_solid});
      if (can_split && has_mesh && !has_front)
        stages.push_back({named("raspen"), 6, false});

      // A solid stores nothing, and has come from its last equilibrium already.
      if (easing != nullptr && !is_solid)
        stages.push_back(eased(by_robust(named("pseudo_time"))));
      if (!is_solid)
        stages.push_back(eased(by_robust(named("continuation", {{"from", "boundary"}}))));
      if (remedy == Remedy::damping)
        stages.push_back(eased(by_robust(named("continuation"))));

      for (Stage &stage : stages)
        for (const MethodSyntax::Option &option : wishes.common)
          stage.method = stage.method.with(option.name, option.value);
      return stages;
    }

    /// As a part of another method, a step of `auto` is a whole solve.
    class Automatic : public NonlinearSolver
    {
    public:
      Automatic(const Strategy &strategy, NonlinearSystem &system) : stages(strategy, system) {}

      StepReport step(Iterate &x) override
      {
        Vector u = x.value();
        const SolveReport report = stages.solve(u, {});
        work += report.work;
        if (!report.converged)
          throw NumericalFailure(report.reason);
        x.edit().swap(u);
        u.add(-1, x.value());
        return {u.max_norm(), 1, ""};
      }

      LinearMap approximate_inverse(const LinearOperator &jacobian) override
      {
        return stages.solver->approximate_inverse(jacobian);
      }

      Work take_work() override { return std::exchange(work, {}) += stages.solver->take_work(); }

    private:
      Escalation stages;
      Work work;
    };

    SolverFactory read_auto(MethodCall &call)
    {
      call.take_options_of("oraspen");
      call.has_jacobian = call.follows_paths = true;

      const MethodContext &context = call.surroundings();
      Wishes wishes{call.solver(), {}, call.typed().options};
      const std::vector<const EntryBase *> of_solver = context.solver.entries();
      const std::vector<const EntryBase *> of_schwarz = context.schwarz.entries();
      std::copy_if(wishes.all.begin(), wishes.all.end(), std::back_inserter(wishes.common),
                   [&](const MethodSyntax::Option &option) {
                     return std::any_of(
                       of_solver.begin(), of_solver.end(),
                       [&](const EntryBase *entry) { return option_name(*entry) == option.name; });
                   });
      wishes.asks_for_subdomains = wishes.common.size() < wishes.all.size() ||
                                   std::any_of(of_schwarz.begin(), of_schwarz.end(), is_changed);

      call.strategy = std::make_shared<const Strategy>(Strategy{
        [wishes](NonlinearSystem &system) { return plan_stages(wishes, system); }, context});
      return [strategy = call.strategy](NonlinearSystem &system) {
        if (system.fixed_point() != nullptr)
          reject_system(system, "auto needs the Jacobian as a matrix", "");
        return std::make_unique<Automatic>(*strategy, system);
      };
    }

    const bool registered = methods().add(
      "auto", {"The default: starts with what is usually fastest, and escalates if that stagnates.",
               read_auto});
  } // namespace
} // namespace Raspen::internal
