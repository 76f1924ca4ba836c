#include <raspen/schwarz/internal/local_solver.h>
#include <raspen/solvers/internal/solve.h>

namespace Raspen::internal
{
  LocalSolver::LocalSolver(Subdomain &subdomain, const Method &method)
    : subdomain(subdomain), w(*this, subdomain.make_vector()), solver(method.make(*this))
  {}

  SolveReport LocalSolver::solve(StoppingRule rule)
  {
    jacobian = nullptr;
    w.edit();
    Vector solution;
    if (rule.criterion == Criterion::error)
    {
      StoppingRule to_round_off = rule;
      to_round_off.criterion = Criterion::residual;
      to_round_off.tolerance = 0;
      solution = w.value();
      SolveReport uncounted = internal::solve(*solver, w, to_round_off);
      if (!uncounted.converged)
        return uncounted;
      w.edit().swap(solution);
      rule.solution = &solution;
    }
    SolveReport report = internal::solve(*solver, w, rule);
    needs_new_factors = !last_factors_serve(report, rule);
    return report;
  }

  bool LocalSolver::last_factors_serve(const SolveReport &report, const StoppingRule &rule) const
  {
    if (jacobian == nullptr || report.history.empty())
      return false;
    Vector last_update;
    last_update.assign(1, w.value(), -1, linearized_at);
    const double size = last_update.max_norm();
    if (size <= 1e-10 * w.value().max_norm())
      return true;

    // A whole Newton step leaves the part of the residual that comes from the Jacobian's change
    // along it. So the fall of the residual measures that change.
    const std::size_t n = report.history.size();
    const IterationReport &last = report.history.back();
    const double before = n > 1 ? report.history[n - 2].residual : report.initial_residual;
    return size <= 1.001 * last.update && last.residual <= rule.tolerance * before;
  }

  void LocalSolver::prepare_derivative(const std::vector<unsigned> &positions)
  {
    if (needs_new_factors)
      linearize(w.value());
    needs_new_factors = false;
    inverse = &jacobian->inverse();
    subdomain.coupling(coupling);
    for (MatrixEntry &entry : coupling)
      entry.column = positions[entry.column];
  }

  const Vector &LocalSolver::apply_derivative(const Vector &v)
  {
    // Shared by a thread's subdomains, these stay in its cache.
    thread_local Vector right_side;
    thread_local Vector result;
    right_side.resize_like(w.value());
    result.resize_like(w.value());
    right_side.fill(0);
    for (const auto &[row, column, value] : coupling)
      right_side[row] += value * v[column];
    inverse->apply(right_side, result);
    return result;
  }

  void LocalSolver::evaluate(const Vector &u, Vector &f)
  {
    if (jacobian != nullptr)
      return subdomain.evaluate(u, f);
    // A solve takes at least one step, so its first residual is followed by the Jacobian.
    linearized_at = u;
    jacobian = &subdomain.evaluate_and_linearize(u, f);
  }

  const LinearOperator &LocalSolver::linearize(const Vector &u)
  {
    if (jacobian != nullptr && u == linearized_at)
      return *jacobian;
    linearized_at = u;
    jacobian = &subdomain.linearize(u);
    return *jacobian;
  }

  void LocalSolver::term_sizes(const Vector &u, Vector &sizes)
  {
    // The last Jacobian is near enough for a size, and its factors are kept.
    jacobian->apply_absolute(u, sizes);
  }
} // namespace Raspen::internal
