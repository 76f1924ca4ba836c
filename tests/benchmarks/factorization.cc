// Our multifrontal solver beside the solvers of SuiteSparse that it stands in for, on one thread.
//
//   ./run --benchmark factorization

#include "test_problem.h"

#include <raspen/algebra/internal/diagonal.h>
#include <raspen/algebra/internal/multifrontal.h>
#include <raspen/base/internal/stopwatch.h>
#include <raspen/base/runtime.h>

#include <cmath>
#include <cstdio>

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;

  double least_milliseconds(const std::function<void()> &work)
  {
    double least = HUGE_VAL;
    for (unsigned repeat = 0; repeat < 9; ++repeat)
    {
      double seconds = 0;
      {
        const Stopwatch watch(seconds);
        work();
      }
      least = std::min(least, 1e3 * seconds);
    }
    return least;
  }

  /// Prints a row of the table. Returns whether both sides computed the same.
  bool compare(const char *label, std::vector<std::string> input)
  {
    input.insert(input.end(), {"Boundary a/On=left", "Boundary a/Dirichlet=0", "Solver/Method=qn"});
    const TestProblem test(input);
    const SparseMatrix &matrix = test.system.linearize(test.interpolate("0.1*x*y"));
    std::unique_ptr<Factorization> library = make_cholesky(matrix);
    std::printf("| %s | %u | %s |", label, matrix.pattern().n_rows(), library ? "yes" : "no");
    if (!library)
      library = make_lu(matrix.pattern());
    const std::unique_ptr<Factorization> ours = make_multifrontal(
      matrix.pattern(), EliminationPlan::of(matrix.pattern(), zeros_on_diagonal(matrix)));

    const Vector b = test.direction();
    std::vector<Vector> solutions;
    for (Factorization *solver : {library.get(), ours.get()})
    {
      Vector &x = solutions.emplace_back(b);
      const double factor = least_milliseconds([&] { solver->factor(matrix.values()); });
      std::printf(" %.3g / %.3g |", factor,
                  least_milliseconds([&] { solver->solve(b.data(), x.data()); }));
    }
    std::printf("\n");
    solutions[1].add(-1, solutions[0]);
    return solutions[1].norm() <= 1e-9 * solutions[0].norm();
  }
} // namespace

int main()
{
  const Runtime runtime(1);
  std::printf("| Matrix | Unknowns | Symmetric | SuiteSparse: factor / solve, ms | Ours "
              "|\n|---|---|---|---|---|\n");
  const std::string bratu = "Model/Name=bratu";
  return compare("2D", {bratu, "Mesh/Cells=20"}) && compare("2D", {bratu, "Mesh/Cells=36"}) &&
             compare("2D", {"Mesh/Cells=36"}) && compare("2D", {bratu, "Mesh/Cells=200"}) &&
             compare("2D, cavity", {"Model/Name=cavity", "Mesh/Cells=32"}) &&
             compare("2D, Taylor-Hood", {"Model/Name=navier-stokes", "Mesh/Cells=64"}) &&
             compare("3D", {bratu, "Dimension=3", "Mesh/Cells=16"}) &&
             compare("3D", {bratu, "Dimension=3", "Mesh/Cells=32"}) &&
             compare("3D", {"Dimension=3", "Mesh/Cells=16"}) &&
             compare("3D, elasticity", {"Model/Name=elasticity", "Dimension=3", "Mesh/Cells=10"})
           ? 0
           : 1;
}
