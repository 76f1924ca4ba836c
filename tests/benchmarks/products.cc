// The Jacobian's product without its matrix, beside that with it, on one thread.
//
//   ./run --benchmark products

#include "test_problem.h"

#include <raspen/base/internal/stopwatch.h>
#include <raspen/base/runtime.h>

#include <algorithm>
#include <cstdio>

namespace
{
  using namespace Raspen;

  double median_seconds(const std::function<void()> &work)
  {
    std::vector<double> times(9, 0.);
    for (double &seconds : times)
    {
      const internal::Stopwatch watch(seconds);
      work();
    }
    std::sort(times.begin(), times.end());
    return times[times.size() / 2];
  }

  /// In bytes a second: that of y += a x, which reads two vectors and writes one.
  double bandwidth()
  {
    const Vector x(40'000'000);
    Vector y = x;
    return 3 * sizeof(double) * static_cast<double>(x.size()) /
           median_seconds([&] { y.add(2, x); });
  }

  /// Prints a row of the table. Returns whether both sides computed the same.
  bool compare(const unsigned dim, const unsigned degree, const double most_bytes)
  {
    const unsigned cells = (dim == 2 ? 1200 : 72) / degree;
    const TestProblem test({"Dimension=" + std::to_string(dim),
                            "Mesh/Cells=" + std::to_string(cells),
                            "Discretization/Degree=" + std::to_string(degree),
                            "Model/Name=p-laplace", "Solver/Method=qn", TestProblem::unanchored});
    const Vector u = test.interpolate("sin(x + 2*y + 3*z)");
    const Vector v = test.direction();
    const auto n = static_cast<double>(u.size());
    Vector ours = v;
    Vector theirs = v;

    const internal::MatrixFree &products = test.system.matrix_free()->linearize(u);
    const double keeping = median_seconds([&] { test.system.matrix_free()->linearize(u); });
    const double applying = median_seconds([&] { products.apply(v, ours); });
    const SparseMatrix &matrix = test.system.linearize(u);
    const double assembling = median_seconds([&] { test.system.linearize(u); });
    const double multiplying = median_seconds([&] { matrix.apply(v, theirs); });

    // A symmetric tensor of floats at each point, or each entry with its column, and the vectors.
    const double points = std::pow(cells * (degree + 1), dim);
    const double our_bytes = 2. * dim * (dim + 1) * points + 16 * n;
    const double their_bytes = 12. * static_cast<double>(matrix.pattern().columns.size()) + 20 * n;
    std::printf("| %uD Q%u | %.0f | %.0f | %.0f%% | %.1f | %.1f | %.0f%% |\n", dim, degree,
                1e-6 * n / keeping, 1e-6 * n / applying, 100 * our_bytes / applying / most_bytes,
                1e-6 * n / assembling, 1e-6 * n / multiplying,
                100 * their_bytes / multiplying / most_bytes);
    ours.add(-1, theirs);
    return ours.norm() <= 1e-6 * theirs.norm();
  }
} // namespace

int main()
{
  const Runtime runtime(1);
  const double most_bytes = bandwidth();
  std::printf(
    "Millions of unknowns a second, and shares of the %.0f GB/s that y += a x reaches.\n\n"
    "| Element | Without a matrix: set-up | product | share | With one: assembly | product | share "
    "|\n|---|---|---|---|---|---|---|\n",
    1e-9 * most_bytes);
  for (const unsigned dim : {2, 3})
    for (const unsigned degree : {1, 2, 3, 4})
      if (!compare(dim, degree, most_bytes))
        return 1;
}
