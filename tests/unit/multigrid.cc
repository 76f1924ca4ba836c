// The smoothers against their definitions, and the Jacobian without a matrix against that with one.

#include "expectations.h"
#include "test_problem.h"

#include <raspen/algebra/internal/block_product.h>
#include <raspen/algebra/internal/dense.h>
#include <raspen/algebra/internal/smoother.h>
#include <raspen/algebra/internal/sweeps.h>
#include <raspen/base/internal/text.h>
#include <raspen/space/internal/interpolation.h>

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;
  using Assignments = std::vector<std::string>;

  Assignments held(Assignments input)
  {
    input.insert(input.end(), {"Boundary a/On=left", "Boundary a/Dirichlet=0", "Solver/Method=qn"});
    return input;
  }

  double relative_distance(Vector a, const Vector &b)
  {
    a.add(-1, b);
    return a.max_norm() / b.max_norm();
  }

  /// One node's step of block Gauss-Seidel, in double precision.
  void relax(const SparseMatrix &matrix, const unsigned n, const unsigned first, const Vector &b,
             Vector &x)
  {
    const SparsityPattern &pattern = matrix.pattern();
    std::vector<double> block(n * n, 0.);
    std::vector<double> residual(&b[first], &b[first] + n);
    for (unsigned i = 0; i < n; ++i)
      for (unsigned k = pattern.row_start[first + i]; k < pattern.row_start[first + i + 1]; ++k)
      {
        residual[i] -= matrix.values()[k] * x[pattern.columns[k]];
        if (pattern.columns[k] - first < n)
          block[i * n + pattern.columns[k] - first] = matrix.values()[k];
      }
    ASSERT_TRUE(invert_block(block.data(), n));
    for (unsigned k = 0; k < n * n; ++k)
      x[first + k / n] += block[k] * residual[k % n];
  }

  TEST(Smoothers, GaussSeidelFollowsItsDefinition)
  {
    struct Case
    {
      Assignments input;
      bool is_banded;
    };
    for (const auto &[input, is_banded] :
         std::vector<Case>{{{"Mesh/Cells=37, 5"}, true},
                           {{"Dimension=1", "Mesh/Cells=50"}, true},
                           {{"Dimension=3", "Mesh/Cells=17, 6, 6"}, true},
                           {{"Mesh/Cells=5"}, false},
                           {{"Mesh/Cells=5", "Model/Name=elasticity"}, false},
                           {{"Dimension=3", "Mesh/Cells=3", "Model/Name=elasticity"}, false},
                           {{"Mesh/Cells=6", "Model/Name=cavity"}, false},
                           {{"Mesh/Cells=4", "Model/Name=formula", "Model/Fields=a, b, c, d, e",
                             "Model/Reaction=b; c; d; e; a*a"},
                            false}})
    {
      const TestProblem test(held(input));
      const SparseMatrix &matrix = test.system.linearize(test.interpolate("0.1*x*y + 0.05*x"));
      const unsigned n = test.system.n_fields();
      EXPECT_EQ(n == 1 && make_banded_sweeps(matrix.pattern()) != nullptr, is_banded)
        << join(input);
      const Vector b = test.interpolate("rand() - 0.5");
      const auto smoother = make_gauss_seidel(matrix.pattern(), n);
      smoother->use(matrix, b);
      for (const unsigned n_sweeps : {1, 2})
      {
        Vector expected(b.size());
        for (unsigned k = 0; k < n_sweeps * b.size(); k += n)
          relax(matrix, n, k % b.size(), b, expected);
        Vector x = b;
        Vector residual = b;
        smoother->smooth_from_zero(b, n_sweeps, x, residual);
        EXPECT_LT(relative_distance(x, expected), 1e-5) << join(input);
        Vector product = b;
        matrix.apply(x, product);
        residual.add(1, product);
        EXPECT_LT(relative_distance(residual, b), 1e-5) << join(input);

        for (unsigned k = n_sweeps * b.size(); k > 0; k -= n)
          relax(matrix, n, (k - n) % b.size(), b, expected);
        smoother->smooth_back(b, n_sweeps, x, residual);
        EXPECT_LT(relative_distance(x, expected), 1e-5) << join(input);
      }

      // Rounding the entries does not move a constant.
      Vector ones = b;
      ones.fill(1);
      Vector image = b;
      Vector work = b;
      matrix.apply(ones, image);
      Vector x = ones;
      smoother->smooth_back(image, 1, x, work);
      EXPECT_LT(relative_distance(x, ones), 1e-11) << join(input);

      BlockProduct by_blocks(matrix.pattern(), n);
      by_blocks.matrix = &matrix;
      by_blocks.apply(b, work);
      matrix.apply(b, image);
      EXPECT_LT(relative_distance(work, image), 1e-14) << join(input);
    }
  }

  TEST(Smoothers, IncompleteFactorsOfAChainAreComplete)
  {
    const TestProblem test(
      held({"Dimension=1", "Mesh/Cells=30", "Model/Name=formula", "Model/Reaction=5*u_x"}));
    const Vector expected = test.direction();
    const SparseMatrix &matrix = test.system.linearize(expected);
    Vector b = expected;
    matrix.apply(expected, b);
    const auto smoother = make_incomplete_lu(matrix);
    smoother->use(matrix, b);
    Vector x = b;
    Vector residual = b;
    smoother->smooth_from_zero(b, 1, x, residual);
    EXPECT_LT(relative_distance(x, expected), 1e-5);
  }

  TEST(Smoothers, ChebyshevHasThePolynomialOfTheFourthKind)
  {
    // With the eigenvalue 1 far above the others, the power method finds it exactly.
    const std::vector<double> eigenvalues = {1, 0.01, 0.03, 0.1};
    SparseMatrix matrix{SparsityPattern({{0}, {1}, {2}, {3}})};
    for (unsigned i = 0; i < 4; ++i)
      matrix.add(i, i, eigenvalues[i]);
    const Vector ones = {1, 1, 1, 1};
    for (const unsigned degree : {1, 3, 4})
    {
      const auto smoother = make_chebyshev(ones, degree);
      smoother->use(matrix, ones);
      Vector x = ones;
      Vector residual = ones;
      smoother->smooth_from_zero(ones, 1, x, residual);
      for (unsigned i = 0; i < 4; ++i)
      {
        const double angle = std::acos(1 - 2 * eigenvalues[i] / 1.15);
        EXPECT_NEAR(residual[i],
                    std::sin((degree + 0.5) * angle) / std::sin(angle / 2) / (2 * degree + 1),
                    1e-9);
      }
    }
  }

  TEST(MatrixFree, HasTheProductsAndTheDiagonalOfTheMatrix)
  {
    const std::string bent = "Mesh/Map=x + 0.1*x*y; y + 0.2*x^2";
    for (const Assignments &input : std::vector<Assignments>{
           {"Mesh/Cells=70", "Model/Name=bratu"},
           {"Mesh/Cells=5", "Discretization/Degree=2", bent, "Boundary b/On=top",
            "Boundary b/Neumann=-u^4"},
           {"Mesh/Cells=3", "Discretization/Degree=3", "Model/Name=elasticity"},
           {"Mesh/Cells=3", "Discretization/Degree=4", "Model/Name=formula",
            "Model/Diffusion=1e-60*(1 + u^2)"},
           {"Mesh/Cells=3", "Discretization/Degree=2", "Mesh/Cell type=simplex",
            "Model/Name=forchheimer"},
           {"Mesh/Cells=4", "Model/Name=navier-stokes", bent},
           {"Dimension=3", "Mesh/Cells=3", "Discretization/Degree=2", "Model/Name=hyperelasticity",
            bent + "; z"},
           {"Dimension=3", "Mesh/Cells=2", "Discretization/Degree=4"}})
    {
      const TestProblem test(held(input));
      const Vector u = test.interpolate("0.1*x*y + 0.05*x");
      const SparseMatrix &matrix = test.system.linearize(u);
      ASSERT_NE(test.system.matrix_free(), nullptr) << join(input);
      const MatrixFree &products = test.system.matrix_free()->linearize(u);
      Vector expected = u;
      Vector found = u;
      for (const Vector &v : {test.direction(), test.interpolate("rand()")})
      {
        matrix.apply(v, expected);
        products.apply(v, found);
        EXPECT_LT(relative_distance(found, expected), 1e-6) << join(input);
      }
      for (unsigned row = 0; row < u.size(); ++row)
      {
        const double entry = matrix.values()[matrix.pattern().find(row, row)];
        EXPECT_NEAR(products.diagonal[row], entry, 1e-11 * std::abs(entry)) << join(input);
      }
    }
  }

  TEST(Interpolation, KeepsPolynomialsAndHasItsTranspose)
  {
    for (const char *const type : {"Mesh/Cell type=hypercube", "Mesh/Cell type=simplex"})
      for (const char *const cells : {"Mesh/Cells=80, 36", "Mesh/Cells=53, 41"})
      {
        const Assignments common = {type, "Discretization/Degree=2", "Model/Name=elasticity"};
        const auto with = [&](const char *const more) {
          Assignments input = held(common);
          input.emplace_back(more);
          return input;
        };
        const TestProblem coarse(with("Mesh/Cells=40, 18"));
        const TestProblem fine(with(cells));
        const Interpolation up(coarse.system.space, fine.system.space);
        const std::string quadratic = "1 + x - 3*x*y + y^2";
        Vector found = fine.system.make_vector();
        up.apply(coarse.interpolate(quadratic), found);
        EXPECT_LT(relative_distance(found, fine.interpolate(quadratic)), 1e-10) << type << cells;

        const Vector v = coarse.direction();
        const Vector w = fine.direction();
        Vector restricted = v;
        up.apply(v, found);
        up.apply_transposed(w, restricted, [](std::size_t, std::size_t) { return true; });
        EXPECT_NEAR(found.dot(w), v.dot(restricted), 1e-10);
      }
  }
} // namespace
