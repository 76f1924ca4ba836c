#include <raspen/schwarz/internal/local_solver.h>

namespace Raspen::internal
{
  LocalSolver::LocalSolver(Subdomain &subdomain, const InnerMethod &method) : subdomain(subdomain)
  {
    use(method);
  }

  const SparseMatrix &LocalSolver::assemble(const Vector &w, Vector *const f)
  {
    if (!limits)
      return f != nullptr ? subdomain.evaluate_and_linearize(w, *f) : subdomain.linearize(w);

    Vector r = make_vector();
    const SparseMatrix &matrix = subdomain.evaluate_and_linearize(w, r);
    if (f != nullptr)
      *f = r;
    if (right_hand_side() != nullptr)
      r.add(-1, *right_hand_side());
    subdomain.hold(limits->linearize(w, r, matrix));
    return matrix;
  }

  void LocalSolver::prepare_derivative(const std::vector<unsigned> &positions,
                                       const Vector *elsewhere)
  {
    inverse = &(elsewhere != nullptr ? linearize(*elsewhere) : jacobian_at_solution()).inverse();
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

  void LocalSolver::term_sizes(const Vector &w, Vector &sizes)
  {
    // The last Jacobian is near enough for a size, and its factors are kept.
    jacobian->apply_absolute(w, sizes);
  }
} // namespace Raspen::internal
