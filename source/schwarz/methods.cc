#include <raspen/schwarz/internal/elimination.h>
#include <raspen/schwarz/internal/nonlinear_schwarz.h>
#include <raspen/solvers/internal/descent.h>
#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/newton.h>

// The named nonlinear Schwarz methods: one step, repeated or with Newton's method on its fixed
// point.

namespace Raspen::internal
{
  namespace
  {
    struct JacobianOption : Section
    {
      Entry<std::optional<JacobianKind>> jacobian{
        *this, "jacobian", "auto",
        Types::optional(Types::choice<JacobianKind>(
                          {{"exact", JacobianKind::exact}, {"inexact", JacobianKind::inexact}}),
                        "auto"),
        "Whether the subdomains' Jacobians are taken at their solutions or, as in ASPIN, at the "
        "outer iterate. With auto, the method's name decides."};
    };

    InnerMethod read_inner(MethodCall &call, const SchwarzSettings &schwarz,
                           const Entry<std::string> &entry)
    {
      Method method = call.nested(entry);
      const bool is_adaptive = !schwarz.local_tolerance() && !method.settings->tolerance.is_given();
      if (is_adaptive && !is_relative_to_start(inner_rule(method, schwarz, 0).criterion))
        throw InputError("the adaptive local tolerance is a relative one; with this local "
                         "criterion, set Schwarz/Local tolerance to a number");

      MethodContext plain = call.surroundings();
      plain.solver.read({}, plain.scope);
      const bool is_plain_newton = !entry.is_given() || entry.text == entry.default_text;
      return {method, read_method("pseudo_time", plain), read_method("continuation", plain),
              is_adaptive && schwarz.local_criterion() == Criterion::residual && is_plain_newton &&
                call.solver()->safeguards()};
    }

    NonlinearSchwarzSettings read_step(MethodCall &call, const SchwarzVariant &variant)
    {
      NonlinearSchwarzSettings step{variant, call.schwarz(), {}, {}};
      const SchwarzSettings &schwarz = *step.schwarz;

      step.jacobian = call.own<JacobianOption>()->jacobian().value_or(variant.jacobian);
      step.local = read_inner(call, schwarz, schwarz.local);
      step.coarse = read_inner(call, schwarz, schwarz.coarse);

      if (variant.is_substructured &&
          schwarz.coarse_correction() == CoarseCorrectionKind::additive &&
          !schwarz.asks_for(CoarseSpaceKind::none))
        throw InputError(
          "an additive coarse correction reads all unknowns, so sraspen cannot use it; "
          "set Schwarz/Coarse correction to galerkin or fas");
      return step;
    }

    SolverFactory factory_of(const NonlinearSchwarzSettings &step)
    {
      return [step](NonlinearSystem &system) {
        return std::make_unique<NonlinearSchwarz>(system, step);
      };
    }

    bool add_iteration(const std::string &name, const SchwarzVariant &variant,
                       const std::string &description)
    {
      const auto read = [=](MethodCall &call) {
        NonlinearSchwarzSettings step = read_step(call, variant);
        step.damping = call.solver()->damping();
        const LineSearch search = call.line_search_without_jacobian();
        if (search == LineSearch::automatic || search == LineSearch::none)
          return factory_of(step);
        return left_preconditioned(richardson(search, 1), factory_of(step));
      };
      return methods().add(name, {description, read});
    }

    bool add_newton(const std::string &name, const SchwarzVariant &variant,
                    const std::string &description)
    {
      const auto read = [=](MethodCall &call) {
        call.follows_paths = variant.sum == Sum::weighted && !variant.is_substructured;
        return left_preconditioned(newton_on_fixed_point(call.solver()),
                                   factory_of(read_step(call, variant)));
      };
      return methods().add(name, {description, read});
    }

    struct EliminationOptions : Section
    {
      Entry<std::string> solver{*this, "solver", "newton", Types::text("a method"),
                                "One step of this follows each elimination."};
      Entry<double> threshold{
        *this, "threshold", "0.01", Types::real({0, 1, true, true}),
        "The subdomains whose residual is at least this share of the largest are eliminated."};
    };

    SolverFactory read_elimination(MethodCall &call)
    {
      const auto options = call.own<EliminationOptions>();
      const auto schwarz = call.schwarz();
      return eliminating({schwarz, read_inner(call, *schwarz, schwarz->local),
                          as_part(call.nested(options->solver)), options->threshold()});
    }

    constexpr SchwarzVariant ras{};
    constexpr SchwarzVariant oras{Transmission::robin};
    constexpr SchwarzVariant nasm{Transmission::dirichlet, Sum::plain};
    constexpr SchwarzVariant aspin{Transmission::dirichlet, Sum::plain, JacobianKind::inexact};
    constexpr SchwarzVariant sraspen{Transmission::dirichlet, Sum::weighted, JacobianKind::exact,
                                     true};

    const bool registered =
      add_iteration("ras", ras,
                    "Nonlinear restricted additive Schwarz, as a fixed-point iteration.") &&
      add_iteration("oras", oras, "ras with Robin transmission.") &&
      add_iteration("nasm", nasm, "Nonlinear additive Schwarz. It needs Damping to converge.") &&
      add_newton("raspen", ras,
                 "Newton's method on the fixed point of ras, with the exact Jacobian.") &&
      add_newton("oraspen", oras,
                 "Newton's method on the fixed point of oras, with the exact Jacobian.") &&
      add_newton("sraspen", sraspen, "raspen with GMRES on the interface unknowns alone.") &&
      add_newton("aspen", nasm,
                 "Newton's method on the fixed point of nasm, with the exact Jacobian.") &&
      add_newton("aspin", aspin, "aspen with the Jacobian of linear additive Schwarz.") &&
      methods().add("elimination", {"Nonlinear elimination: solves on the subdomains with the "
                                    "largest residuals, and then takes a step on the whole system.",
                                    read_elimination});
  } // namespace
} // namespace Raspen::internal
