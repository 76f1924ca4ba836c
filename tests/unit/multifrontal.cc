// Our direct solver against SuiteSparse.

#include "expectations.h"
#include "test_problem.h"

#include <raspen/algebra/internal/diagonal.h>
#include <raspen/algebra/internal/multifrontal.h>
#include <raspen/base/internal/text.h>

#include <numeric>

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;

  TEST(Multifrontal, AgreesWithTheLibrary)
  {
    for (std::vector<std::string> input : std::vector<std::vector<std::string>>{
           {"Model/Name=bratu", "Mesh/Cells=37"},
           {"Model/Name=bratu", "Model/Lambda=30"},
           {"Mesh/Cells=1"},
           {"Dimension=1", "Discretization/Degree=4"},
           {"Dimension=3", "Mesh/Cells=9", "Mesh/Cell type=simplex"},
           {"Dimension=3", "Mesh/Cells=5", "Model/Name=elasticity"},
           {"Model/Name=cavity", "Model/Grashof=1e4"},
           // Fronts that are large enough for the BLAS, and saddle points.
           {"Dimension=3", "Mesh/Cells=8", "Model/Name=elasticity"},
           {"Model/Name=navier-stokes", "Mesh/Cells=30"},
           {"Model/Name=navier-stokes", "Mesh/Cells=6", "Mesh/Cell type=simplex"}})
    {
      input.insert(input.end(),
                   {"Boundary a/On=left", "Boundary a/Dirichlet=0", "Solver/Method=newton"});
      const TestProblem test(input);
      const SparseMatrix &matrix = test.system.linearize(test.interpolate("0.1*x*y + 0.05*x"));
      const auto ours = make_multifrontal(
        matrix.pattern(), EliminationPlan::of(matrix.pattern(), zeros_on_diagonal(matrix)));
      const auto library = make_lu(matrix.pattern());
      ASSERT_TRUE(ours->factor(matrix.values()) && library->factor(matrix.values())) << join(input);
      const Vector b = test.direction();
      Vector x = b;
      Vector expected = b;
      ours->solve(b.data(), x.data());
      library->solve(b.data(), expected.data());
      x.add(-1, expected);
      EXPECT_LT(x.norm(), 1e-10 * expected.norm()) << join(input);
    }
  }

  TEST(Multifrontal, LeavesAnUnsafePivotToTheLibrary)
  {
    // Tiny or zero entries on the diagonal of a well-conditioned matrix.
    for (const double tiny : {0., 1e-15})
    {
      std::vector<std::vector<unsigned>> rows(40);
      for (unsigned i = 0; i < 40; ++i)
        rows[i] = {(i + 39) % 40, i, (i + 1) % 40};
      SparseMatrix matrix{SparsityPattern(rows)};
      for (unsigned i = 0; i < 40; ++i)
      {
        matrix.add(i, i, tiny);
        matrix.add(i, (i + 1) % 40, 3 + std::sin(i));
        matrix.add(i, (i + 39) % 40, 1);
      }
      EXPECT_FALSE(make_multifrontal(matrix.pattern(), EliminationPlan::of(matrix.pattern()))
                     ->factor(matrix.values()));
      Vector x(40);
      std::iota(x.begin(), x.end(), 1.);
      Vector b = x;
      Vector result = x;
      matrix.apply(x, b);
      matrix.inverse().apply(b, result);
      result.add(-1, x);
      EXPECT_LT(result.max_norm(), 1e-11);
    }
  }

  TEST(Multifrontal, RoundsItsFactorsOnlyWithinTheTolerance)
  {
    // The second is a stiff inclusion, and the third has entries beyond single precision.
    for (const char *const diffusion :
         {"1", "if(abs(x - 0.5) + abs(y - 0.5) < 0.3, 1e7, 1)", "1e-60"})
      for (const double tolerance : {0., 1e-7, 1e-3})
      {
        const TestProblem test({"Mesh/Cells=20", "Model/Name=formula",
                                std::string("Model/Diffusion=") + diffusion, "Boundary a/On=left",
                                "Boundary a/Dirichlet=0", "Solver/Method=qn"});
        const Vector expected = test.interpolate("x*(1 + y)");
        const SparseMatrix &matrix = test.system.linearize(expected);
        Vector b = expected;
        Vector x = expected;
        matrix.apply(expected, b);
        matrix.inverse_tolerance = tolerance;
        matrix.inverse().apply(b, x);
        x.add(-1, expected);
        const bool is_plain = std::string(diffusion) == "1";
        EXPECT_LT(x.max_norm(), std::max(tolerance, is_plain ? 1e-12 : 1e-5)) << diffusion;
        if (is_plain)
          EXPECT_EQ(x.max_norm() > 1e-11, tolerance > 1e-6) << tolerance;
      }
  }

  TEST(Multifrontal, EqualPatternsShareAPlan)
  {
    const SparsityPattern pattern({{0, 1}, {0, 1}});
    const auto plan = EliminationPlan::of(pattern);
    EXPECT_EQ(EliminationPlan::of(SparsityPattern(pattern)), plan);
    EXPECT_NE(EliminationPlan::of(SparsityPattern({{0}, {1}})), plan);
    EXPECT_EQ(EliminationPlan::of(SparsityPattern({{0, 1}, {1}})), nullptr);
  }
} // namespace
