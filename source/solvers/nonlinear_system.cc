#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/nonlinear_system.h>

namespace Raspen
{
  void NonlinearSystem::term_sizes(const Vector &u, Vector &sizes)
  {
    if (const auto *matrix = dynamic_cast<const SparseMatrix *>(&linearize(u)))
      matrix->apply_absolute(u, sizes);
    else
      sizes.fill(0);
  }

  void NonlinearSystem::residual(const Vector &u, Vector &r)
  {
    r.resize_like(u);
    evaluate(u, r);
    if (b != nullptr)
      r.add(-1, *b);
  }
} // namespace Raspen
