#include <raspen/schwarz/internal/coarse_correction.h>
#include <raspen/solvers/internal/preconditioner.h>

namespace Raspen::internal
{
  using Kind = CoarseCorrectionKind;

  CoarseCorrection::CoarseCorrection(NonlinearSystem &fine, std::unique_ptr<CoarseFunctions> space,
                                     const Kind kind, const InnerMethod &method)
    : fine(fine), space(std::move(space)), asked_kind(kind), kind(kind), method(method)
  {
    if (!this->space->is_empty())
      use(method);
  }

  bool CoarseCorrection::begin_step(const Vector &u, const Progress &progress,
                                    const StoppingRule &rule)
  {
    if (progress.iteration == 0 && !progress.safeguards->is_retrying())
    {
      is_left_out = false;
      kind = asked_kind;
    }
    takes_one_step = progress.residual_misleads || progress.border != nullptr;
    const bool is_new = space->update(u, progress);
    if (is_new)
    {
      is_active = false;
      matrix.reset();
      jacobian_at_base.reset();
      use(method);
    }
    if (space->is_empty() || kind == Kind::galerkin ||
        (kind == Kind::additive && progress.iteration > 0 && !is_new))
      return is_new;

    origin = space->lift(u);
    if (kind == Kind::additive)
    {
      // Any state gives the right fixed point, so the coarse solution need not be found exactly.
      base = space->restrict_state(u);
      set_right_hand_side(nullptr);
      if (solve_from(base, rule).has_converged)
        base = solution();
    }
    return true;
  }

  bool CoarseCorrection::turn_to_galerkin()
  {
    if (kind != Kind::fas)
      return false;
    kind = Kind::galerkin;
    set_right_hand_side(nullptr);
    return true;
  }

  InnerOutcome CoarseCorrection::find(const Vector &u, const StoppingRule &rule)
  {
    if (space->is_empty() || is_left_out)
      return {true, "", 0};

    if (kind != Kind::additive)
      base = space->restrict_state(u);
    if (kind == Kind::galerkin)
    {
      // The unknown is base + C0 here too, which shows the solver what is round-off.
      origin = u;
      space->functions->add(-1, base, origin);
    }
    else
    {
      iterate = u;
      target = make_vector();
      evaluate_alone(base, target);
      fine.residual(u, work);
      target.add(-1, space->functions->restricted(work));
      set_right_hand_side(&target);
    }
    InnerOutcome outcome = takes_one_step ? step_from(base) : solve_from(base, rule);
    is_active = outcome.has_converged;
    return outcome;
  }

  void CoarseCorrection::add_to(const double factor, Vector &to) const
  {
    if (!is_active)
      return;
    Vector change;
    change.assign(1, solution(), -1, base);
    space->functions->add(factor, change, to);
  }

  void CoarseCorrection::prepare_derivative()
  {
    if (!is_active)
      return;
    jacobian_at_solution();
    if (kind == Kind::fas)
      space->functions->project(linearize_fine(state_at(base)), jacobian_at_base);
    if (kind != Kind::galerkin)
      linearize_fine(iterate);
    else if (n_linearizations == 0)
      linearize_fine(state_at(solution()));
  }

  void CoarseCorrection::add_derivative(const Vector &v, const double factor, Vector &to) const
  {
    if (!is_active)
      return;
    work.resize_like(v);
    fine_jacobian->apply(v, work);
    Vector right_side = space->functions->restricted(work);
    Vector change = make_vector();
    Vector of_base;
    if (kind == Kind::fas)
    {
      // Equation (3.20) of Dolean et al.
      of_base = space->restrict_state(v);
      jacobian_at_base->apply(of_base, change);
      right_side.add(-1, change);
    }
    jacobian->inverse().apply(right_side, change);
    if (kind == Kind::fas)
      change.add(1, of_base);
    space->functions->add(-factor, change, to);
  }

  const Vector &CoarseCorrection::state_at(const Vector &v)
  {
    state = origin;
    space->functions->add(1, v, state);
    return state;
  }

  const SparseMatrix &CoarseCorrection::linearize_fine(const Vector &at)
  {
    fine_jacobian = &matrix_of(fine.linearize(at));
    return *fine_jacobian;
  }

  void CoarseCorrection::evaluate_alone(const Vector &v, Vector &f)
  {
    fine.residual(state_at(v), work);
    f = space->functions->restricted(work);
  }

  const SparseMatrix &CoarseCorrection::assemble(const Vector &v, Vector *const f)
  {
    if (f != nullptr)
      evaluate_alone(v, *f);
    space->functions->project(linearize_fine(state_at(v)), matrix);
    return *matrix;
  }

  std::optional<Vector> CoarseCorrection::storage(const Vector &v)
  {
    if (fine.easing() == nullptr)
      return std::nullopt;
    return space->functions->restricted(fine.easing()->stored(state_at(v)));
  }

  void CoarseCorrection::weigh_storage(const double weight)
  {
    internal::Easing &of_fine = *fine.easing();
    if (!outer_weight)
      outer_weight = of_fine.pseudo_time_weight();
    of_fine.set_pseudo_time_weight(*outer_weight + weight);
    if (weight == 0)
      outer_weight.reset();
  }

  void CoarseCorrection::term_sizes(const Vector &v, Vector &sizes)
  {
    fine_jacobian->apply_absolute(state_at(v), work);
    sizes = space->functions->restricted_absolute(work);
  }
} // namespace Raspen::internal
