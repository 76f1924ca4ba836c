#include <raspen/schwarz/internal/local_solver.h>

namespace Raspen::internal
{
  LocalSolver::LocalSolver(Subdomain &subdomain, const Method &method) : subdomain(subdomain)
  {
    use(method);
  }

  void LocalSolver::prepare_derivative(const std::vector<unsigned> &positions,
                                       const Vector *elsewhere)
  {
    if (elsewhere != nullptr || !last_factors_serve)
      linearize(elsewhere != nullptr ? *elsewhere : solution());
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
    right_side.resize_like(solution());
    result.resize_like(solution());
    right_side.fill(0);
    for (const auto &[row, column, value] : coupling)
      right_side[row] += value * v[column];
    inverse->apply(right_side, result);
    return result;
  }

  void LocalSolver::evaluate(const Vector &u, Vector &f)
  {
    if (linearized_at)
      return subdomain.evaluate(u, f);
    // A solve takes at least one step, so its first residual is followed by the Jacobian.
    linearized_at = u;
    jacobian = &subdomain.evaluate_and_linearize(u, f);
  }

  const LinearOperator &LocalSolver::linearize(const Vector &u)
  {
    if (!linearized_at || !(*linearized_at == u))
    {
      linearized_at = u;
      jacobian = &subdomain.linearize(u);
    }
    return *jacobian;
  }

  void LocalSolver::term_sizes(const Vector &u, Vector &sizes)
  {
    // The last Jacobian is near enough for a size, and its factors are kept.
    jacobian->apply_absolute(u, sizes);
  }
} // namespace Raspen::internal
