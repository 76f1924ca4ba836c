#include "expectations.h"
#include "test_problem.h"
#include "textbook.h"

#include <raspen/algebra/internal/eigenproblem.h>
#include <raspen/schwarz/internal/nonlinear_schwarz.h>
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

  /// The error of the derivative of u - N(u).
  double error_of_jacobian(const TestProblem &test, NonlinearSolver &map)
  {
    Vector u = test.interpolate(Textbook::state);
    test.system.impose_dirichlet_values(u);
    Iterate x(test.system, u);
    map.begin_step(u, {});
    const auto correction = [&](const Vector &at) {
      x.edit() = at;
      EXPECT_EQ(map.step(x).remark, "");
      Vector result;
      result.assign(1, at, -1, x.value());
      return result;
    };
    const Vector v = test.direction();
    Vector product = correction(u);
    map.derivative()->apply(v, product);
    return error_of_derivative(correction, product, u, v, 1e-5);
  }

  /// The same for the Method's N.
  double error_of_jacobian(const Lines &input)
  {
    const TestProblem test(boundaries + input + Lines{"Schwarz/Local tolerance=0"});
    return error_of_jacobian(test, *test.problem.solvers.solver);
  }

  TEST(Schwarz, JacobianAgreesWithDifferences)
  {
    for (const char *method : {"ras", "oras", "oras(robin_parameter=22, damping=0.7)"})
      for (const Lines &problem : problems)
        EXPECT_LT(error_of_jacobian(problem + Lines{std::string("Solver/Method=") + method}), 1e-6)
          << method << " on " << join(problem);
  }

  TEST(Schwarz, JacobianOfThePlainSumAgreesWithDifferencesUnlessItIsAspins)
  {
    for (const Lines &problem : problems)
    {
      EXPECT_LT(error_of_jacobian(problem + Lines{"Solver/Method=nasm"}), 1e-6) << join(problem);
      EXPECT_GT(error_of_jacobian(problem + Lines{"Solver/Method=nasm(jacobian=inexact)"}), 1e-3)
        << join(problem);
    }
  }

  TEST(Schwarz, JacobianOnTwoLevelsAgreesWithDifferences)
  {
    for (const std::string method : {"ras", "oras", "nasm"})
      for (const std::string space : {"nicolaides", "mesh", "rgdsw"})
        for (const std::string kind : {"galerkin", "fas", "additive"})
          for (const Lines &problem : {problems[0], problems[1], problems[2], problems[4]})
            EXPECT_LT(error_of_jacobian(problem + Lines{"Solver/Method=" + method,
                                                        "Schwarz/Coarse space=" + space,
                                                        "Schwarz/Coarse correction=" + kind}),
                      1e-6)
              << method << ", " << space << ", " << kind << " on " << join(problem);
  }

  TEST(Schwarz, JacobianWithGeneoAgreesWithDifferences)
  {
    if (!has_eigensolver())
      GTEST_SKIP();
    for (const std::string method : {"ras", "oras"})
      for (const Lines &problem : {problems[0], problems[1], problems[3]})
        EXPECT_LT(error_of_jacobian(problem +
                                    Lines{"Solver/Method=" + method, "Schwarz/Coarse space=geneo"}),
                  1e-6)
          << method << " on " << join(problem);
  }

  TEST(Schwarz, JacobianOfUpwindedEquationsAgreesWithDifferences)
  {
    const Lines model = {"Model/Name=formula",
                         "Model/Fields=u, c",
                         "Model/Diffusion=1 + u^2; 1 + c*u",
                         "Model/Reaction=(3*c - 4)*u_x; u*c_x + c_x^2/9",
                         "Discretization/Stabilization=upwind",
                         "Mesh/Cells=5",
                         "Schwarz/Subdomains=2",
                         "Schwarz/Overlap=1",
                         "Solver/Method=oras"};
    for (const Lines &mesh : {Lines{"Dimension=1"}, Lines{"Mesh/Map=x + y^2/4; y + x*y/5"},
                              Lines{"Mesh/Cell type=simplex"}, Lines{"Dimension=3"},
                              Lines{"Dimension=3", "Mesh/Cell type=simplex"}})
      EXPECT_LT(error_of_jacobian(model + mesh), 1e-6) << join(mesh);
  }

  TEST(Schwarz, SubstructuredJacobianAgreesWithDifferencesAndReadsOnlyItsSkeleton)
  {
    for (const std::string kind : {"galerkin", "fas"})
      for (const Transmission transmission : {Transmission::dirichlet, Transmission::robin})
      {
        TestProblem test(boundaries +
                         Lines{"Mesh/Cells=24", "Schwarz/Subdomains=2", "Schwarz/Local tolerance=0",
                               "Schwarz/Coarse space=mesh", "Schwarz/Coarse correction=" + kind});
        const Method newton = read_method("newton", test.settings.context);
        NonlinearSchwarz map(test.system,
                             {{transmission, Sum::weighted, JacobianKind::exact, true},
                              std::make_shared<SchwarzSettings>(test.settings.context.schwarz),
                              {newton},
                              {newton}});
        EXPECT_LT(error_of_jacobian(test, map), 1e-6) << kind;

        const LinearOperator &jacobian = *map.derivative();
        Vector v = test.direction();
        for (const unsigned position : *jacobian.skeleton())
          v[position] = 0;
        EXPECT_LT(v.communicator().count(jacobian.skeleton()->size()), 25U * 25U / 3);
        Vector product = v;
        jacobian.apply(v, product);
        product.add(-1, v);
        EXPECT_LT(product.max_norm(), 1e-13) << kind;
      }
  }

  TEST(Schwarz, CoarseSpacesHoldTheConstantsAwayFromDirichletNodes)
  {
    for (const std::string space : {"nicolaides", "mesh", "rgdsw"})
      for (const Lines &problem : problems)
      {
        TestProblem test(problem + Lines{"Solver/Method=newton", "Schwarz/Coarse space=" + space,
                                         TestProblem::unanchored});
        const SchwarzSettings &settings = test.settings.context.schwarz;
        const SubdomainSet subdomains(test.system, settings, condition_of(Transmission::dirichlet),
                                      Sum::weighted);
        const auto coarse = CoarseFunctions::make(test.system, settings, subdomains);
        EXPECT_LT(coarse->lift(test.interpolate("1")).max_norm(), 1e-12)
          << space << " on " << join(problem);
      }
  }

  TEST(Schwarz, DependentCoarseFunctionsAreLeftOut)
  {
    // All 25 hats of 4 x 4 coarse cells, at the inner nodes. The ranks are from a dense SVD.
    for (const auto &[cells, rank] :
         {std::pair("4", 9U), std::pair("8", 23U), std::pair("12", 25U)})
    {
      TestProblem test({std::string("Mesh/Cells=") + cells, "Mesh/Cell type=simplex",
                        "Boundary a/Dirichlet=0", "Schwarz/Subdomains=4",
                        "Schwarz/Coarse boundary=true", "Solver/Method=raspen"});
      const CoarseBasis basis = test.system.decomposition()->coarse_basis(
        test.settings.context.schwarz, CoarseSpaceKind::mesh);
      EXPECT_EQ(Prolongation(basis.values, test.system.make_vector()).size(), rank);
    }
  }

  TEST(Schwarz, WeightsAreAPartitionOfUnity)
  {
    for (const Transmission transmission : {Transmission::dirichlet, Transmission::robin})
      for (const Lines &problem : problems)
      {
        TestProblem test(boundaries + problem + Lines{"Solver/Method=newton"});
        const SubdomainSet subdomains(test.system, test.settings.context.schwarz,
                                      condition_of(transmission), Sum::weighted);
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
        const SubdomainSet subdomains(test.system, test.settings.context.schwarz,
                                      condition_of(transmission), Sum::weighted);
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
                        "Solver/Method=newton", TestProblem::unanchored});
      GlobalIndex count = 0;
      for (const auto &subdomain : test.system.decomposition()->make_subdomains(
             test.settings.context.schwarz, *condition_of(transmission)))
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
        solve(*test.problem.solvers.solver, x, StoppingRule(*test.settings.method.settings))
          .converged);
      wanted.add(-1, x.value());
      EXPECT_LT(wanted.max_norm(), 1e-7) << method;
    }
  }
} // namespace
