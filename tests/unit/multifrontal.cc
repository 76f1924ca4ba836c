// Our direct solver against SuiteSparse.

#include "expectations.h"
#include "test_problem.h"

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
           {"Model/Name=cavity", "Model/Grashof=1e4"}})
    {
      input.insert(input.end(),
                   {"Boundary a/On=left", "Boundary a/Dirichlet=0", "Solver/Method=newton"});
      const TestProblem test(input);
      const SparseMatrix &matrix = test.system.linearize(test.interpolate("0.1*x*y + 0.05*x"));
      const auto ours = make_multifrontal(matrix.pattern(), EliminationPlan::of(matrix.pattern()));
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

  TEST(Multifrontal, EqualPatternsShareAPlan)
  {
    const SparsityPattern pattern({{0, 1}, {0, 1}});
    const auto plan = EliminationPlan::of(pattern);
    EXPECT_EQ(EliminationPlan::of(SparsityPattern(pattern)), plan);
    EXPECT_NE(EliminationPlan::of(SparsityPattern({{0}, {1}})), plan);
    EXPECT_EQ(EliminationPlan::of(SparsityPattern({{0, 1}, {1}})), nullptr);
  }
} // namespace
