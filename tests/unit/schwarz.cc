#include "expectations.h"
#include "test_problem.h"
#include "textbook.h"

#include <raspen/schwarz/internal/subdomain_set.h>
#include <raspen/solvers/internal/solve.h>

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;
  using Lines = std::vector<std::string>;

  Lines operator+(Lines a, const Lines &b)
  {
    a.insert(a.end(), b.begin(), b.end());
    return a;
  }

  const Lines boundaries = {"Boundary a/On=left", "Boundary a/Dirichlet=1", "Boundary b/On=right",
                            "Boundary b/Neumann=1 - u^3"};

  const std::vector<Lines> problems = {
    {"Mesh/Cells=12", "Mesh/Cell type=simplex", "Schwarz/Subdomains=3"},
    {"Mesh/Cells=12", "Model/Name=forchheimer", "Model/Beta=2", "Schwarz/Parts=5",
     "Schwarz/Partition of unity=multiplicity"},
    {"Dimension=1", "Mesh/Cells=20", "Discretization/Degree=3", "Schwarz/Subdomains=4",
     "Schwarz/Overlap=3"},
    {"Dimension=3", "Mesh/Cells=4", "Mesh/Cell type=simplex", "Discretization/Degree=2",
     "Schwarz/Subdomains=2", "Schwarz/Overlap=1"},
    {"Mesh/Cells=8", "Model/Name=test coupled", "Schwarz/Subdomains=2", "Mesh/Map=x + y^2/4; y"}};

  /// The error of the derivative of u - N(u), for the Method's N.
  double error_of_jacobian(const Lines &input)
  {
    TestProblem test(boundaries + input + Lines{"Schwarz/Local tolerance=0"});
    NonlinearSolver &map = *test.problem.solver;
    Vector u = test.interpolate(Textbook::state);
    test.system.impose_dirichlet_values(u);
    Iterate x(test.system, u);
    map.begin_step(u, {});
    const auto correction = [&](const Vector &at) {
      x.edit() = at;
      map.step(x);
      Vector result;
      result.assign(1, at, -1, x.value());
      return result;
    };
    const Vector v = test.direction();
    Vector product = correction(u);
    map.derivative()->apply(v, product);
    return error_of_derivative(correction, product, u, v, 1e-5);
  }

  TEST(Schwarz, JacobianAgreesWithDifferences)
  {
    for (const char *method : {"ras", "oras", "oras(robin_parameter=22, damping=0.7)"})
      for (const Lines &problem : problems)
        EXPECT_LT(error_of_jacobian(problem + Lines{std::string("Solver/Method=") + method}), 1e-6)
          << method << " on " << join(problem);
  }

  TEST(Schwarz, WeightsAreAPartitionOfUnity)
  {
    for (const Transmission transmission : {Transmission::dirichlet, Transmission::robin})
      for (const Lines &problem : problems)
      {
        TestProblem test(boundaries + problem + Lines{"Solver/Method=newton"});
        const SubdomainSet subdomains(test.system, test.settings.context.schwarz, transmission,
                                      Sum::weighted);
        const Vector v = test.direction();
        const Vector &ghosted = subdomains.read(v);
        for (std::size_t i = 0; i < subdomains.size(); ++i)
        {
          Vector local = subdomains[i].make_vector();
          subdomains.restrict_to(i, ghosted, local);
          subdomains.contribute(i, local);
        }
        Vector sum = test.system.make_vector();
        subdomains.sum(sum);
        sum.add(-1, v);
        EXPECT_LT(sum.max_norm(), 1e-15) << join(problem);
      }
  }

  TEST(Schwarz, SubdomainsHaveTheGlobalResidual)
  {
    // Equation (9) of Gu and Kwok at w = R u. The ball's faces are twisted against each other.
    const Lines ball = {"Dimension=3",        "Mesh/Generator=hyper_ball",
                        "Mesh/Refinements=1", "Discretization/Degree=3",
                        "Schwarz/Parts=4",    "Schwarz/Overlap=1",
                        "Boundary a/On=all",  "Boundary a/Where=x < 0",
                        "Boundary b/On=all"};
    std::vector<Lines> all = problems;
    all.push_back(ball);
    for (const Transmission transmission : {Transmission::dirichlet, Transmission::robin})
      for (const Lines &problem : all)
      {
        TestProblem test(boundaries + problem + Lines{"Solver/Method=newton"});
        const SubdomainSet subdomains(test.system, test.settings.context.schwarz, transmission,
                                      Sum::weighted);
        const Vector u = test.interpolate(Textbook::state);
        Vector global;
        test.system.residual(u, global);
        subdomains.impose(u);
        const Vector &ghosted = subdomains.read(global);
        for (std::size_t i = 0; i < subdomains.size(); ++i)
        {
          const Vector w = subdomains.imposed_values(i);
          Vector expected = w;

          subdomains.restrict_to(i, ghosted, expected);
          Vector local;
          subdomains[i].residual(w, local);
          local.add(-1, expected);
          EXPECT_LT(local.max_norm(), 1e-11) << join(problem);
        }
      }
  }

  TEST(Schwarz, ALayerIsTheCellsThatTouchAVertex)
  {
    // Of 3 x 3 boxes of 4 x 4 squares, the middle one has 9^2 nodes after two layers and 7^2
    // inside. On triangles each layer leaves out two corners, which costs 2 (1 + 2) and 2 (1)
    // nodes.
    const auto unknowns = [](const std::string &type, const Transmission transmission) {
      TestProblem test({"Mesh/Cells=12", "Mesh/Cell type=" + type, "Schwarz/Subdomains=3",
                        "Solver/Method=newton"});
      GlobalIndex count = 0;
      for (const auto &subdomain : test.system.decomposition()->make_subdomains(
             test.settings.context.schwarz, transmission))
        count += subdomain->number == 4 ? subdomain->zones.size() : 0;
      return Communicator::world().count(count);
    };
    EXPECT_EQ(unknowns("hypercube", Transmission::robin), 81U);
    EXPECT_EQ(unknowns("hypercube", Transmission::dirichlet), 49U);
    EXPECT_EQ(unknowns("simplex", Transmission::robin), 75U);
    EXPECT_EQ(unknowns("simplex", Transmission::dirichlet), 47U);
  }

  TEST(Schwarz, SubdomainsInheritTheRightHandSide)
  {
    for (const char *method : {"raspen", "oraspen"})
    {
      TestProblem test(boundaries + problems[0] + Lines{std::string("Solver/Method=") + method});
      Vector wanted = test.interpolate(Textbook::state);
      test.system.impose_dirichlet_values(wanted);
      Vector b;
      test.system.residual(wanted, b);
      test.system.set_right_hand_side(&b);
      Iterate x(test.system, test.interpolate("1"));
      EXPECT_TRUE(
        solve(*test.problem.solver, x, StoppingRule(*test.settings.method.settings)).converged);
      wanted.add(-1, x.value());
      EXPECT_LT(wanted.max_norm(), 1e-7) << method;
    }
  }
} // namespace
