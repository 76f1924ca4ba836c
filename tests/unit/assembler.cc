#include "expectations.h"
#include "test_problem.h"
#include "textbook.h"

namespace
{
  using namespace Raspen;

  TEST(Assembler, AgreesWithATextbookLoop)
  {
    // The mesh of 70^2 cells is large enough for threads.
    for (const auto &[dim, degree, cells] :
         {std::array<unsigned, 3>{2, 1, 70}, {2, 2, 5}, {2, 4, 3}, {3, 1, 5}, {3, 3, 2}})
      for (const bool distorted : {false, true})
      {
        const auto theirs = Textbook::make(dim, degree, cells, distorted);
        theirs->assemble(true);
        TestProblem ours = TestProblem::like_textbook(dim, degree, cells, distorted);
        const Vector u = ours.interpolate(Textbook::state);
        const Vector v = ours.interpolate(Textbook::test_function);
        Vector r;
        ours.system.residual(u, r);
        EXPECT_NEAR(v.dot(r), theirs->tested_residual(), 1e-10) << dim << "D, degree " << degree;
        ours.system.linearize(u).apply(u, r);
        EXPECT_NEAR(v.dot(r), theirs->tested_jacobian(), 1e-10) << dim << "D, degree " << degree;
      }
  }

  TEST(Assembler, JacobianAgreesWithDifferences)
  {
    const std::vector<std::vector<std::string>> models = {
      {"Model/Name=bratu", "Boundary a/Neumann=-u^4 + x*n_x"},
      {"Model/Name=forchheimer", "Model/Beta=3", "Model/Permeability=1 + x",
       "Boundary a/Neumann=sin(u)*sqrt(u_x^2 + u_y^2 + u_z^2)"},
      {"Model/Name=test coupled", "Boundary a/Neumann=u*v_x; exp(u)", "Boundary b/Fields=v"}};
    for (const char *dimension : {"1", "2", "3"})
      for (const char *type : {"simplex", "hypercube"})
        for (const char *degree : {"1", "2"})
          for (std::vector<std::string> input : models)
          {
            input.insert(input.end(),
                         {std::string("Dimension=") + dimension, "Mesh/Cells=3",
                          std::string("Mesh/Cell type=") + type,
                          std::string("Discretization/Degree=") + degree, "Boundary b/On=left",
                          "Boundary b/Dirichlet=1", "Solver/Method=newton"});
            TestProblem test(input);
            test.problem.physics.storage_weight = 3;
            const Vector u = test.interpolate(Textbook::state);
            const Vector v = test.direction();
            Vector product = v;
            test.system.linearize(u).apply(v, product);
            const auto residual = [&](const Vector &at) {
              Vector r;
              test.system.residual(at, r);
              return r;
            };
            EXPECT_LT(error_of_derivative(residual, product, u, v), 1e-7)
              << input[0] << " " << dimension << "D " << type << " " << degree;
          }
  }
} // namespace
