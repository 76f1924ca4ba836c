#include <raspen/schwarz/internal/nonlinear_schwarz.h>
#include <raspen/schwarz/internal/transmission_rule.h>
#include <raspen/solvers/internal/border.h>
#include <raspen/solvers/internal/line_search.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  NonlinearSchwarz::NonlinearSchwarz(NonlinearSystem &system, NonlinearSchwarzSettings given)
    : settings(std::move(given)), system(system),
      asked(system, settings, settings.schwarz->transmission_or(settings.transmission)),
      correction(system.make_vector())
  {
    const CoarseCorrectionKind kind = coarse_correction_of(*settings.schwarz, settings.sum);
    if (auto space = CoarseFunctions::make(system, *settings.schwarz, asked.subdomains))
      coarse.emplace(system, std::move(space), kind, settings.coarse);
    if (!asked.subdomains.transmission().imposes_values())
      transmission.emplace(asked.subdomains, *settings.schwarz, system.field_layout(),
                           system.n_fields(), coarse ? 2 : 1);
    if (kind == CoarseCorrectionKind::additive)
      order = Order::side_by_side;
    else if (settings.is_substructured)
      order = Order::sweep_first;
  }

  bool NonlinearSchwarz::begin_step(const Vector &u, const Progress &now)
  {
    progress = now;
    revision.reset();
    adapt_tolerance();
    bool has_changed = coarse && coarse->begin_step(u, progress,
                                                    inner_rule(settings.coarse.method,
                                                               *settings.schwarz, inner_tolerance));
    if (fine != &asked && !progress.safeguards->has_applied(Safeguard::dirichlet_transmission))
    {
      fine = &asked;
      read_unknowns.reset();
    }
    if (transmission && fine == &asked)
    {
      transmission->choose(u);
      has_changed = true;
    }
    if (!progress.safeguards->is_retrying())
      n_unsolved_steps = progress.iteration > 0 && !unsolved.empty() ? n_unsolved_steps + 1 : 0;
    return has_changed;
  }

  bool NonlinearSchwarz::has_safer_transmission() const
  {
    return transmission && fine == &asked && progress.safeguards->are_on;
  }

  bool NonlinearSchwarz::take_more_care(const std::string &cause)
  {
    if (!has_safer_transmission())
    {
      if (!progress.safeguards->are_on || !coarse || !coarse->turn_to_galerkin())
        return false;
      revision.reset();
      return progress.safeguards->permit(Safeguard::galerkin_correction, cause);
    }
    progress.safeguards->permit(Safeguard::dirichlet_transmission, cause);
    if (!safer)
      safer.emplace(system, settings, condition_of(Transmission::dirichlet));
    fine = &*safer;
    revision.reset();
    read_unknowns.reset();
    return true;
  }

  Work NonlinearSchwarz::take_work()
  {
    return asked.sweep.take_work() += safer ? safer->sweep.take_work() : Work();
  }

  void NonlinearSchwarz::adapt_tolerance()
  {
    constexpr double loosest = 0.01;
    if (progress.iteration == 0)
    {
      inner_tolerance = loosest;
      earlier_norm = 0;
    }
    else if (!progress.safeguards->is_retrying())
    {
      // The fall of u - N(u) is known one step late, and that of F may mislead.
      const double rate = std::min(earlier_norm > 0 ? latest_norm / earlier_norm : 1,
                                   progress.residual / earlier_residual);
      inner_tolerance = std::min(loosest, std::max(rate * rate, progress.remaining / 20));
      earlier_norm = latest_norm;
      amplification = progress.krylov->amplification;
    }
    else
      return;
    earlier_residual = progress.residual;

    // An error in the sweep comes back in the outer step, as many times as large as that step is
    // longer than u - N(u).
    constexpr double harmless = 10;
    inner_tolerance /= std::max(1., amplification / harmless);
  }

  StepReport NonlinearSchwarz::step(Iterate &x)
  {
    StepReport report =
      search_line(LineSearch::none, x, preconditioned_residual(x), settings.damping);
    report.falls_short = !unsolved.empty();
    return report;
  }

  LinearMap NonlinearSchwarz::approximate_inverse(const LinearOperator &jacobian)
  {
    // Linear Schwarz, with the factors that are at hand.
    const auto inverses = fine->sweep.last_inverses();
    if (!inverses)
      return {};
    const SparseMatrix *const coarse_matrix = coarse ? coarse->last_matrix() : nullptr;
    const LinearOperator *const coarse_inverse =
      coarse_matrix != nullptr ? &coarse_matrix->inverse() : nullptr;
    const LinearOperator *const between_levels =
      order == Order::side_by_side && progress.border != nullptr ? nullptr : &jacobian;
    return
      [this, between_levels, coarse_inverse, local = *inverses](const Vector &r, Vector &result) {
        if (coarse_inverse == nullptr)
          fine->subdomains.apply_inverses(local, r, result);
        else
          coarse->coarse_space().precondition(*coarse_inverse, between_levels, fine->subdomains,
                                              local, r, result);
      };
  }

  const Vector &NonlinearSchwarz::preconditioned_residual(Iterate &x)
  {
    if (revision == x.revision())
      return correction;
    revision.reset();

    const Vector &u = x.value();
    if (!coarse)
      run_sweep(u);
    else if (order == Order::coarse_first)
    {
      run_coarse(u);
      between = u;
      coarse->add_to(1, between);
      run_sweep(between);
    }
    else
    {
      run_sweep(u);
      between.assign(1, u, order == Order::sweep_first ? -1 : 0, correction);
      run_coarse(between);
    }
    if (coarse)
      coarse->add_to(-1, correction);
    latest_norm = correction.norm();
    revision = x.revision();
    return correction;
  }

  void NonlinearSchwarz::run_sweep(const Vector &u)
  {
    Safeguards &safeguards = *progress.safeguards;
    const StoppingRule rule = inner_rule(settings.local.method, *settings.schwarz, inner_tolerance);
    // A subdomain of a fast flow is hard under any condition.
    const bool blames_robin = has_safer_transmission() && !transmission->has_multiplier();
    const bool is_on_path = progress.border != nullptr;
    fine->sweep.takes_single_steps = is_on_path && progress.border->is_linear_locally;
    const Sweep::Trouble trouble = fine->sweep.correct(
      u, rule, blames_robin || is_on_path ? Effort::quick : Effort::full, correction);
    if (is_on_path && !trouble.unsolved.empty())
      throw NumericalFailure(trouble.unsolved);
    if (!trouble.unsolved.empty() && has_safer_transmission() && take_more_care(trouble.unsolved))
      return run_sweep(u);
    if (!trouble.eased.empty())
      safeguards.permit(Safeguard::easier_problems, trouble.eased);
    unsolved = trouble.unsolved;
    if (unsolved.empty())
      return;
    if (progress.iteration > 0 && safeguards.can_shorten())
      throw Setback(unsolved, false);
    if (n_unsolved_steps == Safeguards::most_lame_steps || correction.max_norm() == 0 ||
        !safeguards.permit(Safeguard::unsolved_subdomain, unsolved))
      throw NumericalFailure(unsolved);
  }

  void NonlinearSchwarz::run_coarse(const Vector &u)
  {
    const InnerOutcome outcome =
      coarse->find(u, inner_rule(settings.coarse.method, *settings.schwarz, inner_tolerance));
    const std::string failure = "the coarse level failed: " + outcome.failure;
    if (!outcome.failure.empty() &&
        !progress.safeguards->permit(
          outcome.has_converged ? Safeguard::easier_problems : Safeguard::no_coarse_level, failure))
      throw NumericalFailure(failure);
  }

  const LinearOperator *NonlinearSchwarz::derivative()
  {
    fine->sweep.prepare_derivative(settings.jacobian);
    if (settings.is_substructured && !read_unknowns)
      read_unknowns = fine->sweep.skeleton();
    try
    {
      if (coarse)
        coarse->prepare_derivative();
    }
    catch (const NumericalFailure &failure)
    {
      const std::string cause = std::string("the coarse level failed: ") + failure.what();
      if (progress.safeguards->permit(Safeguard::no_coarse_level, cause))
        coarse->leave_out();
      throw Setback(cause, true);
    }
    if (progress.inspector != nullptr)
      show(*progress.inspector, fine->subdomains, *settings.schwarz, fine->sweep.states(),
           coarse ? coarse->last_matrix() : nullptr);
    return this;
  }

  void NonlinearSchwarz::apply(const Vector &v, Vector &result) const
  {
    if (!coarse)
      fine->sweep.apply(v, result);
    else if (order == Order::coarse_first)
    {
      between = v;
      coarse->add_derivative(v, 1, between);
      fine->sweep.apply(between, result);
      result.add(1, v);
      result.add(-1, between);
    }
    else
    {
      fine->sweep.apply(v, result);
      between.assign(1, v, order == Order::sweep_first ? -1 : 0, result);
      coarse->add_derivative(between, -1, result);
    }
    if (settings.damping != 1)
      result.scale(settings.damping);
  }
} // namespace Raspen::internal
