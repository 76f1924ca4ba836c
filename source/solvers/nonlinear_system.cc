#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/iterate.h>
#include <raspen/solvers/nonlinear_system.h>

#include <atomic>
#include <cmath>
#include <random>

namespace Raspen
{
  void NonlinearSystem::term_sizes(const Vector &u, Vector &sizes)
  {
    if (const auto *matrix = linearize(u).as_matrix())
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
    if (internal::Bounds *const limits = bounds())
    {
      if (limits->are_weights_due)
        linearize(u);
      limits->complement(u, r);
    }
  }

  void Iterate::project() const
  {
    if (const internal::Bounds *const bounds = equations.bounds())
      bounds->project(u);
    is_projected = true;
  }

  unsigned long Iterate::new_stamp()
  {
    static std::atomic<unsigned long> count = 0;
    return count.fetch_add(1, std::memory_order_relaxed);
  }

  double jacobian_error(NonlinearSystem &system, const Vector &u)
  {
    Vector v = system.make_vector();
    std::mt19937 generator(u.communicator().rank());
    for (double &entry : v)
      entry = std::uniform_real_distribution<double>(-1, 1)(generator);

    // Prescribed values have a unit row, and an F that is zero whatever u is.
    const double scale = u.max_norm() > 0 ? u.max_norm() : 1;
    Vector moved;
    Vector ahead;
    Vector behind;
    const auto difference = [&](const double step) {
      moved.assign(1, u, step, v);
      system.residual(moved, ahead);
      moved.assign(1, u, -step, v);
      system.residual(moved, behind);
      ahead.assign(0.5 / step, ahead, -0.5 / step, behind);
    };
    Vector product = v;
    system.linearize(u).apply(v, product);
    difference(1e-6 * scale);
    for (std::size_t i = 0; i < v.size(); ++i)
      v[i] = ahead[i] == 0 && product[i] == v[i] ? 0 : v[i];
    system.linearize(u).apply(v, product);

    // No one step suits all problems: a long one meets curvature, and a short one round-off.
    double least = HUGE_VAL;
    for (const double step : {1e-4, 1e-6, 1e-8, 1e-10})
    {
      difference(step * scale);
      const double size = std::max(ahead.norm(), product.norm());
      ahead.add(-1, product);
      least = std::min(least, size == 0 ? 0 : ahead.norm() / size);
    }
    return least;
  }
} // namespace Raspen
