#include <raspen/schwarz/internal/coarse_correction.h>
#include <raspen/solvers/internal/preconditioner.h>

namespace Raspen::internal
{
  using Kind = CoarseCorrectionKind;

  CoarseCorrection::CoarseCorrection(NonlinearSystem &fine, std::unique_ptr<CoarseSpace> space,
                                     const Kind kind, const Method &method)
    : fine(fine), space(std::move(space)), kind(kind)
  {
    use(method);
  }

  bool CoarseCorrection::begin_step(const Vector &u, const Progress &progress,
                                    const StoppingRule &rule)
  {
    if (kind == Kind::galerkin || (kind == Kind::additive && progress.iteration > 0))
      return false;
    origin = space->lift(u);
    if (kind == Kind::additive)
    {
      // Any state gives the right fixed point, so the coarse solution need not be found exactly.
      base = space->restrict_state(u);
      set_right_hand_side(nullptr);
      if (solve_from(base, rule).converged)
        base = solution();
    }
    return true;
  }

  SolveReport CoarseCorrection::find(const Vector &u, const StoppingRule &rule)
  {
    if (kind != Kind::additive)
      base = space->restrict_state(u);
    if (kind == Kind::galerkin)
    {
      // The unknown is base + C0 here too, which shows the solver what is round-off.
      origin = u;
      space->functions.add(-1, base, origin);
    }
    else
    {
      iterate = u;
      target = make_vector();
      evaluate(base, target);
      fine.residual(u, work);
      target.add(-1, space->functions.restricted(work));
      set_right_hand_side(&target);
    }
    SolveReport report = solve_from(base, rule);
    is_active = report.converged;
    return report;
  }

  void CoarseCorrection::add_to(const double factor, Vector &to) const
  {
    if (!is_active)
      return;
    Vector change;
    change.assign(1, solution(), -1, base);
    space->functions.add(factor, change, to);
  }

  void CoarseCorrection::prepare_derivative()
  {
    if (!is_active)
      return;
    if (!last_factors_serve)
      linearize(solution());
    if (kind == Kind::fas)
      space->functions.project(linearize_fine(state_at(base)), jacobian_at_base);
    if (kind != Kind::galerkin)
      linearize_fine(iterate);
    jacobian->inverse();
  }

  void CoarseCorrection::add_derivative(const Vector &v, const double factor, Vector &to) const
  {
    if (!is_active)
      return;
    work.resize_like(v);
    fine_jacobian->apply(v, work);
    Vector right_side = space->functions.restricted(work);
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
    space->functions.add(-factor, change, to);
  }

  const Vector &CoarseCorrection::state_at(const Vector &v)
  {
    state = origin;
    space->functions.add(1, v, state);
    return state;
  }

  const SparseMatrix &CoarseCorrection::linearize_fine(const Vector &at)
  {
    fine_jacobian = &matrix_of(fine.linearize(at));
    return *fine_jacobian;
  }

  void CoarseCorrection::evaluate(const Vector &v, Vector &f)
  {
    fine.residual(state_at(v), work);
    f = space->functions.restricted(work);
  }

  const SparseMatrix &CoarseCorrection::linearize(const Vector &v)
  {
    linearized_at = v;
    space->functions.project(linearize_fine(state_at(v)), jacobian);
    return *jacobian;
  }

  void CoarseCorrection::term_sizes(const Vector &v, Vector &sizes)
  {
    if (!linearized_at)
      linearize(v);
    fine_jacobian->apply_absolute(state_at(v), work);
    sizes = space->functions.restricted(work);
  }
} // namespace Raspen::internal
