// Our assembler beside a textbook FEValues loop, on one thread.
//
//   ./run --benchmark assembly

#include "test_problem.h"
#include "textbook.h"

#include <raspen/base/internal/stopwatch.h>
#include <raspen/base/runtime.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

namespace
{
  double seconds_for(const std::function<void()> &work)
  {
    double seconds = 0;
    {
      const Raspen::internal::Stopwatch watch(seconds);
      work();
    }
    return seconds;
  }

  double median(std::vector<double> values)
  {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
  }

  /// Prints a row of the table. Returns whether both sides computed the same.
  bool compare(const unsigned dim, const unsigned degree, const unsigned cells,
               const bool distorted)
  {
    const auto textbook = Textbook::make(dim, degree, cells, distorted);
    TestProblem ours = TestProblem::like_textbook(dim, degree, cells, distorted);
    const Raspen::Vector u = ours.interpolate(Textbook::state);
    Raspen::Vector r = u;
    const auto &table = ours.problem.mesh->cells;
    const std::vector<unsigned> all = Raspen::internal::index_range(0, table.n_cells());
    const auto &numbering = ours.system.space.numbering;
    Raspen::internal::Assembler assembler(ours.problem.physics, table, all, numbering);
    Raspen::SparseMatrix jacobian(make_pattern(table, all, numbering));
    assembler.locate_entries(jacobian.pattern());

    std::printf("| %uD Q%u, %u^%u %s cells |", dim, degree, cells, dim,
                distorted ? "distorted" : "equal");
    for (const bool with_jacobian : {false, true})
    {
      std::vector<double> their_times;
      std::vector<double> our_times;
      for (unsigned repeat = 0; repeat < 11; ++repeat)
      {
        their_times.push_back(seconds_for([&] { textbook->assemble(with_jacobian); }));
        our_times.push_back(seconds_for([&] {
          if (with_jacobian)
            assembler.jacobian(u, jacobian, &r);
          else
            assembler.residual(u, r);
        }));
      }
      const double nanoseconds = 1e9 / std::pow(cells, dim);
      std::printf(" %.0f | %.0f | %.1f |", median(their_times) * nanoseconds,
                  median(our_times) * nanoseconds, median(their_times) / median(our_times));
    }
    std::printf("\n");

    const Raspen::Vector v = ours.interpolate(Textbook::test_function);
    const double residual = v.dot(r);
    jacobian.apply(u, r);
    return std::abs(residual / textbook->tested_residual() - 1) < 1e-9 &&
           std::abs(v.dot(r) / textbook->tested_jacobian() - 1) < 1e-9;
  }
} // namespace

int main()
{
  const Raspen::Runtime runtime(1);
  std::printf(
    "Nanoseconds for a cell of -div((1 + u^2) grad u); medians of 11.\n\n"
    "| Mesh | Residual: textbook | ours | ratio | With the Jacobian: textbook | ours | ratio |\n"
    "|---|---|---|---|---|---|---|\n");
  if (compare(2, 1, 256, false) && compare(2, 1, 256, true) && compare(2, 2, 128, false) &&
      compare(3, 1, 32, false) && compare(3, 1, 32, true))
    return 0;
  std::printf("The two sides disagree.\n");
  return 1;
}
