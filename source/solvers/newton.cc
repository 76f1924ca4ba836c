#include <raspen/algebra/internal/substructuring.h>
#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/line_search.h>
#include <raspen/solvers/internal/newton.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  Newton::Newton(NonlinearSystem &system, std::shared_ptr<const SolverSettings> settings,
                 const LineSearch line_search, std::unique_ptr<Preconditioner> preconditioner,
                 const KrylovMethod krylov_method)
    : settings(std::move(settings)), line_search(line_search),
      preconditioner(std::move(preconditioner)), krylov_method(krylov_method),
      correction(system.make_vector())
  {
    system.prepare_linearization();
  }

  bool Newton::begin_step(const Vector & /*u*/, const Progress &now)
  {
    progress = now;
    linearized_revision.reset();
    if (progress.iteration == 0 && settings->linear_start() == LinearStart::previous)
      correction.fill(0);
    return false;
  }

  StepReport Newton::step(Iterate &x)
  {
    const double residual = x.residual_norm();
    if (residual == 0)
      return {};
    linearize(x);
    const double tolerance = linear_tolerance(residual);
    const std::string remark = solve_linear(
      x.residual(), tolerance, settings->linear_start() == LinearStart::previous, correction);

    StepReport report;
    if (line_search == LineSearch::error)
    {
      // A preconditioner's derivative does not survive its evaluation elsewhere.
      const bool is_lost = dynamic_cast<const FixedPointSystem *>(&x.system()) != nullptr;
      const Vector start = is_lost ? x.value() : Vector();
      report = error_damping.search(x, correction, settings->damping(),
                                    [&](const Vector &r, Vector &result) {
                                      if (is_lost)
                                        jacobian = &x.system().linearize(start);
                                      solve_linear(r, std::max(tolerance, 1e-3), false, result);
                                    });
    }
    else
      report = search_line(line_search, x, correction, settings->damping());
    report.remark = remark;
    report.falls_short = !remark.empty();
    if (preconditioner)
      report.add_remark(preconditioner->remark());
    last_residual = residual;
    return report;
  }

  const Vector &Newton::preconditioned_residual(Iterate &x)
  {
    if (!preconditioner)
      return x.residual();
    linearize(x);
    preconditioned.resize_like(correction);
    preconditioner->apply(x.residual(), preconditioned);
    return preconditioned;
  }

  Work Newton::take_work()
  {
    if (preconditioner)
      work += preconditioner->take_work();
    return std::exchange(work, {});
  }

  void Newton::linearize(Iterate &x)
  {
    if (linearized_revision == x.revision())
      return;
    jacobian = &x.system().linearize(x.value());
    if (preconditioner)
      preconditioner->update(x.value(), *jacobian, progress);
    if (preconditioner && preconditioner->faster_jacobian() != nullptr)
      jacobian = preconditioner->faster_jacobian();
    linearized_revision = x.revision();
  }

  double Newton::linear_tolerance(const double residual) const
  {
    if (settings->linear_tolerance())
      return *settings->linear_tolerance();
    // Eisenstat and Walker's second choice, but no tighter than the end of the solve needs. The
    // margin is for the true residual, which may fall less than the preconditioned one: a further
    // outer step costs more than a few Krylov steps.
    constexpr double loosest = 0.01;
    const double rate = progress.iteration > 0 && last_residual > 0 ? residual / last_residual : 1;
    const double needed = std::clamp(progress.remaining / 20, 1e-12, loosest);
    const double tolerance = std::clamp(0.9 * rate * rate, needed, loosest);
    // For the same reason, a step that would stop just short of the end goes there.
    return tolerance < 1e3 * needed && tolerance < loosest ? needed : tolerance;
  }

  std::string Newton::solve_linear(const Vector &r, const double tolerance, const bool has_start,
                                   Vector &result)
  {
    if (preconditioner && preconditioner->is_exact())
    {
      preconditioner->apply(r, result);
      return "";
    }

    KrylovSettings krylov;
    krylov.method = krylov_method;
    krylov.tolerance = tolerance;
    krylov.max_iterations = settings->maximum_linear_iterations();
    krylov.restart = settings->restart() > 0 ? settings->restart() : krylov.max_iterations;
    krylov.has_start = has_start;
    const auto *const substructured = dynamic_cast<const SubstructuredOperator *>(jacobian);
    const KrylovReport report =
      substructured != nullptr && substructured->skeleton() != nullptr
        ? solve_on_skeleton(*substructured, r, result, krylov)
        : solve_krylov(*jacobian, preconditioner.get(), r, result, krylov);
    work.linear_iterations += report.products;
    if (report.residual <= krylov.tolerance)
      return "";

    std::string remark = "the linear solver reached " + short_text(report.residual, 2) +
                         " instead of " + short_text(krylov.tolerance, 2) + " in " +
                         std::to_string(report.products) + " steps";
    // An inexact step that halves the linear residual is still worth taking.
    if (report.residual <= 0.5)
      return remark;
    throw NumericalFailure(remark);
  }

  SolverFactory newton_on_fixed_point(const std::shared_ptr<const SolverSettings> &settings,
                                      const KrylovMethod krylov_method)
  {
    return [=](NonlinearSystem &system) {
      const LineSearch given = settings->line_search();
      const LineSearch search = given == LineSearch::automatic
                                  ? dynamic_cast<FixedPointSystem &>(system).choose_line_search()
                                  : given;
      return std::make_unique<Newton>(system, settings, search, nullptr, krylov_method);
    };
  }

  namespace
  {
    enum class LinearSolver
    {
      gmres,
      cg,
      koko
    };

    struct NewtonOptions : Section
    {
      Entry<std::string> preconditioner{
        *this, "preconditioner", "direct", Types::choice<std::string>(names()),
        "The preconditioner of the linear solver. direct factors the Jacobian and needs no Krylov "
        "steps; frozen keeps the first Jacobian's factors; amg is ML's smoothed aggregation, mg "
        "geometric multigrid and ic incomplete Cholesky; asm, ras and oras are linear Schwarz "
        "methods. Each brings options of its own."};
      Entry<LinearSolver> linear_solver{
        *this, "linear_solver", "gmres",
        Types::choice<LinearSolver>(
          {{"gmres", LinearSolver::gmres}, {"cg", LinearSolver::cg}, {"koko", LinearSolver::koko}}),
        "The Krylov method. cg needs a symmetric Jacobian and preconditioner. koko is for a "
        "problem that is nonlinear on its boundary alone."};

      static std::vector<Types::Choice<std::string>> names()
      {
        std::vector<Types::Choice<std::string>> choices;
        for (const std::string &name : preconditioners().names())
          choices.push_back({name, name});
        return choices;
      }
    };

    SolverFactory read_newton(MethodCall &call)
    {
      const auto options = call.own<NewtonOptions>();
      const bool has_preconditioner = call.has_option("preconditioner");
      if (options->linear_solver() == LinearSolver::koko)
      {
        if (has_preconditioner)
          call.reject("koko takes no preconditioner; choose how it solves with its fixed matrix by "
                      "fixed_solver");
        return read_koko(call);
      }

      const KrylovMethod krylov =
        options->linear_solver() == LinearSolver::cg ? KrylovMethod::cg : KrylovMethod::gmres;
      const PreconditionerFactory make = preconditioners().get(options->preconditioner())(call);
      return
        [=, settings = call.solver()](NonlinearSystem &system) -> std::unique_ptr<NonlinearSolver> {
          if (dynamic_cast<FixedPointSystem *>(&system) == nullptr)
            return std::make_unique<Newton>(system, settings, settings->line_search(), make(system),
                                            krylov);
          if (has_preconditioner)
            reject_system(system, "newton's preconditioner needs the Jacobian as a matrix", "");
          return newton_on_fixed_point(settings, krylov)(system);
        };
    }

    const bool registered =
      methods().add("newton", {"Newton's method with a line search.", read_newton});
  } // namespace
} // namespace Raspen::internal
