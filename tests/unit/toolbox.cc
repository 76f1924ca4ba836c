// Identities between Brune's solvers and linear Krylov methods, and random compositions.

#include "expectations.h"
#include "test_problem.h"

#include <raspen/algebra/internal/krylov.h>
#include <raspen/fem/internal/global_system.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/method_syntax.h>
#include <raspen/solvers/internal/solve.h>
#include <raspen/solvers/method_builder.h>
#include <raspen/solvers/sparse_system.h>

#include <random>

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;

  TestProblem poisson()
  {
    return TestProblem({"Model/Name=reaction diffusion", "Model/Source=exp(3*x)*y",
                        "Boundary a/Dirichlet=0", "Solver/Method=newton"});
  }

  /// Belos' iterate after so many steps on the linear problem, from zero.
  Vector krylov_iterate(GlobalSystem &system, const KrylovMethod method, const unsigned steps)
  {
    const Vector zero = system.make_vector();
    Vector b;
    Vector x;
    system.residual(zero, b);
    b.scale(-1);
    solve_krylov(system.linearize(zero), nullptr, b, x, {method, 1e-30, 100, steps});
    return x;
  }

  double distance_after(GlobalSystem &system, const std::string &method, const unsigned steps,
                        const Vector &expected)
  {
    Vector u = system.make_vector();
    MethodBuilder(method).with("maximum_iterations", steps).solve(system, u);
    u.add(-1, expected);
    return u.norm() / expected.norm();
  }

  TEST(Toolbox, AndersonFollowsGmres)
  {
    // Walker and Ni: its next iterate is one Richardson step from that of GMRES.
    const TestProblem test = poisson();
    for (const unsigned steps : {1, 4, 8})
    {
      Vector expected = krylov_iterate(test.system, KrylovMethod::gmres, steps);
      Vector r;
      test.system.residual(expected, r);
      expected.add(-1, r);
      EXPECT_LT(distance_after(test.system, "anderson", steps + 1, expected), 1e-7) << steps;
    }
  }

  TEST(Toolbox, NcgAndQnFollowCg)
  {
    const TestProblem test = poisson();
    for (const unsigned steps : {1, 4, 12})
    {
      const Vector expected = krylov_iterate(test.system, KrylovMethod::cg, steps);
      EXPECT_LT(distance_after(test.system, "ncg", steps, expected), 1e-9) << steps;
      EXPECT_LT(distance_after(test.system, "qn", steps, expected), 1e-9) << steps;
    }
  }

  TEST(Toolbox, OperatorsBindAsDocumented)
  {
    using Kind = MethodSyntax::Kind;
    const MethodSyntax sum = MethodSyntax::parse("a + b * c -L d -R e");
    ASSERT_EQ(sum.kind, Kind::sum);
    ASSERT_EQ(sum.operands[1].kind, Kind::product);
    const MethodSyntax &right = sum.operands[1].operands[1];
    ASSERT_EQ(right.kind, Kind::right);
    EXPECT_EQ(right.operands[0].text(), "c -L d");
    for (const std::string text :
         {"(a + b) * c", "a -L (b -R c)", "(a * b) -L c(d=e + f)", "a + (b + c)"})
      EXPECT_EQ(MethodSyntax::parse(text).text(), text);
    for (const auto &[text, part] :
         {std::pair("a -X b", "column 3"), std::pair("a * ", "column 5"),
          std::pair("(a + b", "column 7"), std::pair("a)", "closes nothing")})
      EXPECT_TRUE(throws<InputError>([text = text] { MethodSyntax::parse(text); }, part));
    EXPECT_TRUE(
      throws<InputError>([] { MethodSyntax::parse(std::string(100000, '(')); }, "at most 200"));
  }

  TEST(Toolbox, CompositionsInCppAreThoseOfTheLanguage)
  {
    const MethodBuilder a("ncg");
    const MethodBuilder b("newton");
    EXPECT_EQ(((a.with("steps", 10) + b + a) * b.left(a.right(b))).text(),
              "(ncg(steps=10) + newton + ncg) * newton -L (ncg -R newton)");
    EXPECT_EQ(MethodBuilder("fas").with("smoother", a * b).text(), "fas(smoother=ncg * newton)");
  }

  MethodBuilder random_method(std::mt19937 &random, const unsigned depth)
  {
    const auto pick = [&](const std::vector<std::string> &choices) {
      return choices[random() % choices.size()];
    };
    const auto part = [&] { return random_method(random, depth - 1); };
    switch (depth == 0 ? 9 : random() % 7)
    {
      case 0:
      {
        const MethodBuilder first = part();
        return first + part();
      }
      case 1:
      {
        const MethodBuilder first = part();
        return first * part();
      }
      case 2:
        return MethodBuilder(pick({"newton(maximum_linear_iterations=10)", "qn", "ncg", "anderson",
                                   "ngmres", "richardson", "gsn"}))
          .left(part());
      case 3:
      {
        const MethodBuilder first = part();
        return first.right(part());
      }
      case 4:
        return MethodBuilder("fas").with("smoother", part());
      case 5:
        return MethodBuilder(pick({"ras", "oras", "raspen"}))
          .with("local", random_method(random, 0).text() + " * newton(steps=1)");
      default:
        break;
    }
    MethodBuilder method(pick({"newton", "newton(preconditioner=mg)", "newton(preconditioner=ras)",
                               "richardson", "ncg", "qn", "anderson", "ngmres", "gsn", "nasm",
                               "ras", "oras", "aspin", "oraspen", "asr", "fas"}));
    if (random() % 3 == 0)
      method = method.with("line_search", pick({"none", "bt", "cp", "l2", "error"}));
    return random() % 3 == 0 ? method.with("steps", 2) : method;
  }

  TEST(Toolbox, RandomCompositionsConvergeToTheSolutionOrSayThatTheyFailed)
  {
    // The operator is monotone, so there is one solution.
    const TestProblem test({"Mesh/Cells=8", "Model/Name=reaction diffusion", "Model/Cubic=50",
                            "Model/Source=100*x", "Boundary a/Dirichlet=0",
                            "Solver/Method=newton"});
    Vector solution = test.system.make_vector();
    ASSERT_TRUE(MethodBuilder("newton(tolerance=0)").solve(test.system, solution).converged);

    std::mt19937 random(2015);
    unsigned n_converged = 0;
    for (unsigned k = 0; k < 300; ++k)
    {
      const std::string text = random_method(random, 2).text();
      MethodContext context = test.settings.context;
      context.solver.maximum_iterations.assign("30", "", {});
      std::unique_ptr<NonlinearSolver> solver;
      Method method;
      try
      {
        method = read_method(text, context);
        solver = method.make(test.system);
      }
      catch (const InputError &)
      {
        continue;
      }
      Iterate x(test.system, test.system.make_vector());
      const SolveReport report = solve(*solver, x, StoppingRule(*method.settings));
      EXPECT_FALSE(report.reason.empty()) << text;
      if (!report.converged)
        continue;
      ++n_converged;
      Vector error;
      error.assign(1, x.value(), -1, solution);
      // The solution rises from 0, so its largest value is its range.
      EXPECT_LT(error.max_norm(), 2e-8 * solution.max_norm()) << text;
    }
    EXPECT_GT(n_converged, 150U);
  }

  TEST(Toolbox, JacobiansOfTheModelsAgreeWithDifferences)
  {
    for (const std::vector<std::string> &input : std::vector<std::vector<std::string>>{
           {"Model/Name=p-laplace", "Model/Exponent=5"},
           {"Model/Name=p-laplace", "Model/Exponent=1.3"},
           {"Model/Name=elasticity"},
           {"Model/Name=elasticity", "Dimension=3", "Mesh/Cells=3"},
           {"Model/Name=cavity", "Model/Grashof=100"},
           {"Model/Name=cavity", "Mesh/Cell type=simplex", "Discretization/Degree=2"}})
    {
      const TestProblem test(input);
      EXPECT_LT(jacobian_error(test.system, test.interpolate("sin(3*x + y*y) + z")), 1e-7)
        << join(input);
    }
  }

  TEST(Toolbox, AWrongJacobianIsFound)
  {
    struct Wrong : SparseSystem
    {
      Wrong() : SparseSystem(SparsityPattern({{0}, {1}})) {}
      double equation(const unsigned i, const double *u, double *slope) const override
      {
        *slope = (i == 0 ? 3 : 3.01) * *u * *u;
        return *u * *u * *u;
      }
    } system;
    EXPECT_GT(jacobian_error(system, {1, 1}), 1e-4);
  }

  TEST(Toolbox, NodeRowsAreThoseOfTheJacobian)
  {
    const TestProblem test({"Model/Name=cavity", "Model/Grashof=100", "Mesh/Cells=5",
                            "Boundary a/Fields=T", "Boundary a/On=top",
                            "Boundary a/Neumann=T^2*w"});
    const Vector u = test.interpolate("sin(3*x + y*y)");
    Vector r;
    test.system.residual(u, r);
    const SparseMatrix &jacobian = test.system.linearize(u);
    NodeRows &nodes = *test.system.node_rows();
    Vector rows = r;
    Vector blocks(4 * u.size());
    for (unsigned colour = 0; colour < nodes.colours.size(); ++colour)
    {
      nodes.evaluate(colour, u, rows, blocks);
      for (const unsigned node : nodes.colours[colour])
        for (unsigned k = 0; k < 16; ++k)
        {
          const unsigned row = 4 * node + k / 4;
          const unsigned place = jacobian.pattern().find(row, 4 * node + k % 4);
          EXPECT_NEAR(rows[row], r[row], 1e-11);
          EXPECT_NEAR(blocks[16 * node + k],
                      place == SparsityPattern::absent ? 0 : jacobian.values()[place], 1e-11);
        }
    }
  }
} // namespace
