#include <raspen/algebra/internal/substructuring.h>
#include <raspen/algebra/internal/weighted_krylov.h>
#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/internal/fields.h>
#include <raspen/solvers/internal/inspector.h>
#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/line_search.h>
#include <raspen/solvers/internal/newton.h>
#include <raspen/solvers/internal/round_off.h>
#include <raspen/solvers/internal/structure.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    std::string words_for_miss(const KrylovReport &report, const double tolerance)
    {
      return "the linear solver reached " + short_text(report.residual, 2) + " instead of " +
             short_text(tolerance, 2) + " in " + std::to_string(report.products) + " steps";
    }
  } // namespace

  Newton::Newton(NonlinearSystem &system, std::shared_ptr<const SolverSettings> settings,
                 const LineSearch line_search, std::unique_ptr<Preconditioner> preconditioner,
                 const KrylovMethod krylov_method)
    : settings(std::move(settings)), line_search(line_search),
      preconditioner(std::move(preconditioner)), krylov_method(krylov_method),
      layout(system.field_layout()), correction(system.make_vector())
  {
    if (!this->preconditioner || this->preconditioner->needs_matrix())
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
    if (progress.border != nullptr)
      return bordered_step(x, *progress.border);
    const double residual = x.residual_norm();
    if (residual == 0)
      return {};
    linearize(x);
    const double tolerance = linear_tolerance(residual);
    predicted_residual.reset();
    if (Bounds *const bounds = x.system().bounds())
    {
      last_residual = residual;
      return bounded_step(x, *bounds, tolerance);
    }

    sizes_of_rows = row_sizes(x);
    const bool has_met_tolerance = find_correction(x, tolerance);
    if (progress.iteration == 0)
      amplification = 0;
    if (x.system().fixed_point() != nullptr && !progress.scales.empty())
      amplification = std::max(amplification, correction.norm() / residual);
    StepReport report = search(x, tolerance);
    report.falls_short = !has_met_tolerance;
    last_residual = residual;
    return report;
  }

  bool Newton::find_correction(Iterate &x, const double tolerance)
  {
    bool has_start = settings->linear_start() == LinearStart::previous;
    if (preconditioner && preconditioner->can_strengthen() && progress.safeguards->are_on &&
        settings->maximum_linear_iterations() > Safeguards::most_steps_when_weak)
    {
      const KrylovReport report = run_krylov(x.residual(), tolerance, has_start,
                                             Safeguards::most_steps_when_weak, correction);
      if (report.residual <= tolerance)
        return true;
      progress.safeguards->permit(Safeguard::stronger_preconditioner,
                                  words_for_miss(report, tolerance));
      preconditioner->strengthen();
      linearized_revision.reset();
      linearize(x);
      has_start = false;
    }
    return solve_linear(x.residual(), tolerance, has_start, correction);
  }

  bool Newton::residual_misleads(Iterate &x) const
  {
    if (progress.residual_misleads)
      return true;
    // Beside a factorisation, this look at the round-off costs nothing.
    if (!progress.safeguards->are_on || !preconditioner->is_exact())
      return false;
    Vector terms = correction;
    matrix->apply_absolute(x.value(), terms);
    return x.residual_norm() <= RoundOff::when_stalled * epsilon * terms.norm();
  }

  StepReport Newton::search(Iterate &x, const double tolerance)
  {
    const bool is_fixed_point = x.system().fixed_point() != nullptr;
    if (line_search == LineSearch::error ||
        ((line_search == LineSearch::automatic || line_search == LineSearch::bt) &&
         !is_fixed_point && residual_misleads(x)))
    {
      const Vector start = is_fixed_point ? x.value() : Vector();
      const std::optional<Vector> sizes = field_sizes(correction);
      const LinearMap inverse = [&](const Vector &r, Vector &result) {
        if (is_fixed_point)
          jacobian = &x.system().linearize(start);
        solve_linear(r, std::max(tolerance, 1e-3), false, result);
      };
      return error_damping.search(x, correction, settings->damping(), inverse,
                                  sizes ? &*sizes : nullptr);
    }

    // The residual of a few large rows may hide that a step is good; the next correction shows it.
    // Under a named criterion, a Krylov method's counts are left as they are.
    if (!preconditioner || !progress.safeguards->are_on || settings->damping() != 1 ||
        (!preconditioner->is_exact() && progress.scales.empty()))
      return search_line(line_search, x, correction, settings->damping());
    return search_line(line_search, x, correction, 1, [&] {
      Vector next = correction;
      preconditioner->apply(x.residual(), next);
      const FieldLayout fields = progress.scales.empty() ? FieldLayout() : layout;
      const ByField last = max_norms(correction, fields);
      const ByField sizes = progress.scales.empty() ? last : larger(last, progress.scales);
      return largest_ratio(max_norms(next, fields), sizes) <=
               Safeguards::safe_contraction * largest_ratio(last, sizes) &&
             progress.safeguards->permit(Safeguard::whole_step, "the corrections contract");
    });
  }

  std::optional<Vector> Newton::field_sizes(const Vector &change) const
  {
    if (progress.scales.size() < 2)
      return std::nullopt;
    const ByField sizes = larger(max_norms(change, layout), progress.scales);
    if (!std::all_of(sizes.begin(), sizes.end(),
                     [](const double size) { return std::isnormal(size); }))
      return std::nullopt;
    return constants_like(change, layout, sizes);
  }

  std::optional<Vector> Newton::row_sizes(Iterate &x) const
  {
    // u - N(u) has the units of u.
    if (x.system().fixed_point() != nullptr)
      return field_sizes(x.residual());
    if (!progress.residual_misleads || matrix == nullptr || preconditioner->is_exact())
      return std::nullopt;
    Vector change = correction;
    preconditioner->apply(x.residual(), change);
    Vector sizes = change;
    matrix->apply_absolute(field_sizes(change).value_or(constants_like(change, FieldLayout(), {1})),
                           sizes);
    if (sizes.communicator().any(!std::all_of(
          sizes.begin(), sizes.end(), [](const double size) { return std::isnormal(size); })))
      return std::nullopt;
    return sizes;
  }

  LinearMap Newton::approximate_inverse(const LinearOperator & /*jacobian*/)
  {
    linearized_revision.reset();
    return has_preconditioned ? map_of(*preconditioner) : LinearMap();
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
    const bool shows_matrix =
      progress.inspector != nullptr && progress.inspector->wants(Diagnostic::matrices);
    MatrixFree *const products =
      preconditioner && !preconditioner->needs_matrix() ? x.system().matrix_free() : nullptr;
    matrix = nullptr;
    if (products == nullptr || shows_matrix || progress.residual_misleads)
      matrix = (jacobian = &x.system().linearize(x.value()))->as_matrix();
    if (products != nullptr)
      jacobian = &products->linearize(x.value());
    for_estimate = products != nullptr ? jacobian : matrix;
    if (matrix != nullptr && shows_matrix)
      progress.inspector->jacobian(*matrix);
    has_preconditioned = false;
    if (preconditioner)
    {
      preconditioner->begin_step(progress);
      preconditioner->update(x.value(), *jacobian);
    }
    has_preconditioned = preconditioner != nullptr;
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
    double usual = tolerance < 1e3 * needed && tolerance < loosest ? needed : tolerance;

    // Under bounds the residual falls slowly while the contacts move, also for linear equations.
    // Their first choice, the error of the last linear model, then shows that one step can do.
    if (progress.iteration > 0 && predicted_residual)
      usual = std::min(
        usual, std::max(needed / 100, std::abs(residual - *predicted_residual) / last_residual));

    // What GMRES leaves of u - N(u) may come back as an error that many times as large.
    const double excess =
      progress.iteration > 0 ? amplification / (10 * Safeguards::usual_amplification) : 0;
    return std::max(1e-12, usual / std::max(1., excess));
  }

  KrylovReport Newton::run_krylov(const Vector &r, const double tolerance, const bool has_start,
                                  const unsigned most_steps, Vector &result)
  {
    KrylovSettings krylov;
    krylov.method = krylov_method;
    krylov.tolerance = tolerance;
    krylov.max_iterations = most_steps;
    krylov.restart = settings->restart() > 0 ? settings->restart() : krylov.max_iterations;
    krylov.has_start = has_start;
    krylov.wants_spectrum =
      progress.inspector != nullptr && progress.inspector->wants(Diagnostic::spectrum);
    const Vector *const sizes = sizes_of_rows ? &*sizes_of_rows : nullptr;
    const KrylovReport report =
      jacobian->skeleton() != nullptr
        ? solve_on_skeleton(*jacobian, sizes, r, result, krylov)
        : solve_weighted(*jacobian, preconditioner.get(), sizes, r, result, krylov);
    work.linear_iterations += report.products;
    *progress.krylov = {report.products, -std::log10(report.residual),
                        preconditioner ? 0 : result.norm() / r.norm()};
    if (report.spectrum)
      progress.inspector->spectrum(*report.spectrum);
    return report;
  }

  bool Newton::solve_linear(const Vector &r, const double tolerance, const bool has_start,
                            Vector &result)
  {
    if (preconditioner && preconditioner->is_exact())
    {
      preconditioner->apply(r, result);
      return true;
    }

    const KrylovReport report =
      run_krylov(r, tolerance, has_start, settings->maximum_linear_iterations(), result);
    if (report.residual <= tolerance)
      return true;

    const std::string miss = words_for_miss(report, tolerance);
    if (report.residual <= Safeguards::loosest_linear_solve &&
        progress.safeguards->permit(Safeguard::inexact_step, miss))
      return false;
    throw NumericalFailure(miss);
  }

  SolverFactory newton_on_fixed_point(const std::shared_ptr<const SolverSettings> &settings,
                                      const KrylovMethod krylov_method)
  {
    return [=](NonlinearSystem &system) {
      LineSearch search = settings->line_search();
      if (search == LineSearch::automatic)
        search = system.fixed_point()->watch_whole_steps() ? LineSearch::none : LineSearch::bt;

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
        "steps; on several ranks it leaves a large matrix to MUMPS, and mumps does so always; "
        "frozen keeps the first Jacobian's factors, and lagged an earlier one's while the steps "
        "converge fast; amg is ML's smoothed aggregation, mg "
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
      call.has_jacobian = true;
      const bool has_preconditioner = call.has_option("preconditioner");
      if (options->linear_solver() == LinearSolver::koko)
      {
        if (has_preconditioner)
          call.reject("koko takes no preconditioner; choose how it solves with its fixed matrix by "
                      "fixed_solver");
        return read_koko(call);
      }

      call.follows_paths = true;
      const KrylovMethod krylov =
        options->linear_solver() == LinearSolver::cg ? KrylovMethod::cg : KrylovMethod::gmres;
      const PreconditionerFactory make = preconditioners().get(options->preconditioner())(call);
      return
        [=, settings = call.solver()](NonlinearSystem &system) -> std::unique_ptr<NonlinearSolver> {
          if (system.fixed_point() == nullptr)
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
