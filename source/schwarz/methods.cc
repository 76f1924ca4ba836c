#include <raspen/schwarz/internal/sweep.h>
#include <raspen/solvers/internal/left_preconditioning.h>

// The named nonlinear Schwarz methods, as compositions of the one sweep.

namespace Raspen::internal
{
  namespace
  {
    SweepSettings read_sweep(MethodCall &call, const Transmission transmission, const Sum sum)
    {
      SweepSettings sweep{transmission, sum, call.schwarz(), {}};
      sweep.local = call.nested(sweep.schwarz->local);

      const SolverSettings &local = *sweep.local.settings;
      const Criterion criterion =
        local.criterion.is_given() ? local.criterion() : sweep.schwarz->local_criterion();
      const bool is_adaptive = !sweep.schwarz->local_tolerance() && !local.tolerance.is_given();
      if (is_adaptive && criterion >= Criterion::update)
        throw InputError("the adaptive local tolerance is a relative one; with this local "
                         "criterion, set Schwarz/Local tolerance to a number");
      return sweep;
    }

    SolverFactory factory_of(const SweepSettings &sweep)
    {
      return [sweep](NonlinearSystem &system) { return std::make_unique<Sweep>(system, sweep); };
    }

    bool add_iteration(const std::string &name, const Transmission transmission, const Sum sum,
                       const std::string &description)
    {
      const auto read = [=](MethodCall &call) {
        SweepSettings sweep = read_sweep(call, transmission, sum);
        sweep.damping = call.solver()->damping();
        const LineSearch search = call.solver()->line_search();
        if (search == LineSearch::automatic || search == LineSearch::none)
          return factory_of(sweep);
        return search_on_fixed_point(search, factory_of(sweep));
      };
      return methods().add(name, {description, read});
    }

    bool add_newton(const std::string &name, const Transmission transmission, const Sum sum,
                    const std::string &description)
    {
      const auto read = [=](MethodCall &call) {
        return newton_on_fixed_point(call.solver(),
                                     factory_of(read_sweep(call, transmission, sum)));
      };
      return methods().add(name, {description, read});
    }

    const bool registered =
      add_iteration("ras", Transmission::dirichlet, Sum::weighted,
                    "Nonlinear restricted additive Schwarz, as a fixed-point iteration.") &&
      add_iteration("oras", Transmission::robin, Sum::weighted, "ras with Robin transmission.") &&
      add_newton("raspen", Transmission::dirichlet, Sum::weighted,
                 "Newton's method on the fixed point of ras, with the exact Jacobian.") &&
      add_newton("oraspen", Transmission::robin, Sum::weighted,
                 "Newton's method on the fixed point of oras, with the exact Jacobian.") &&
      add_newton("auto", Transmission::robin, Sum::weighted, "The default, which is oraspen.");
  } // namespace
} // namespace Raspen::internal
