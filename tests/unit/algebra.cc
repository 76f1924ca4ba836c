#include "expectations.h"

#include <raspen/algebra/internal/amg.h>
#include <raspen/algebra/internal/krylov.h>
#include <raspen/algebra/sparse_matrix.h>
#include <raspen/base/errors.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <cmath>

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;

  /// -Lap u + wind u_x + shift u by differences on n^3 points, or n^2 if `layers` is 1.
  struct Stencil
  {
    Stencil(const unsigned n, const unsigned layers) : n(n), size(n * n * layers), matrix(pattern())
    {}

    template <typename Work>
    void for_each_neighbour(const Work &work) const
    {
      for (unsigned i = 0; i < size; ++i)
        for (const unsigned stride : {1U, n, n * n})
          if (i + stride < size && (i / stride) % n + 1 < n)
            work(i, i + stride);
    }

    SparsityPattern pattern() const
    {
      std::vector<std::vector<unsigned>> rows(size);
      for_each_neighbour([&](const unsigned i, const unsigned j) {
        rows[i].insert(rows[i].end(), {i, j});
        rows[j].insert(rows[j].end(), {i, j});
      });
      return SparsityPattern(rows);
    }

    void fill(const double wind, const double shift)
    {
      matrix.set_zero();
      for (unsigned i = 0; i < size; ++i)
        matrix.add(i, i, (size > n * n ? 6 : 4) + shift);
      for_each_neighbour([&](const unsigned i, const unsigned j) {
        matrix.add(i, j, -1 + (j == i + 1 ? wind : 0));
        matrix.add(j, i, -1 - (j == i + 1 ? wind : 0));
      });
    }

    /// The error of a solver on a known solution.
    double error_of(const std::function<void(const Vector &, Vector &)> &solve) const
    {
      Vector exact(size);
      for (unsigned i = 0; i < size; ++i)
        exact[i] = std::sin(i);
      Vector b(size);
      Vector x(size);
      matrix.apply(exact, b);
      solve(b, x);
      x.add(-1, exact);
      return x.max_norm();
    }

    double error_of_inverse() const
    {
      return error_of([&](const Vector &b, Vector &x) { matrix.inverse().apply(b, x); });
    }

    unsigned n;
    unsigned size;
    SparseMatrix matrix;
  };

  TEST(DirectSolver, FollowsAMatrixFromDefiniteToIndefiniteToUnsymmetric)
  {
    // The small one is for simplicial CHOLMOD and KLU, the large one for their dense siblings.
    for (const unsigned layers : {1U, 14U})
    {
      Stencil stencil(14, layers);
      for (const auto &[wind, shift] :
           {std::pair(0., 0.), {0., 1.}, {0., -1.37}, {0.5, 0.}, {30., -3.999}})
      {
        stencil.fill(wind, shift);
        EXPECT_LT(stencil.error_of_inverse(), 1e-8) << layers << " " << wind << " " << shift;
      }
    }
  }

  TEST(DirectSolver, PivotsAnewWhenTheOldPivotsVanish)
  {
    Stencil stencil(10, 1);
    stencil.fill(0.3, 0);
    EXPECT_LT(stencil.error_of_inverse(), 1e-12);
    stencil.fill(3, -4 + 1e-13);
    EXPECT_LT(stencil.error_of_inverse(), 1e-9);
  }

  TEST(DirectSolver, ServesManyThreadsAtOnce)
  {
    std::vector<double> errors(8);
    parallel_for(errors.size(), [&](const std::size_t i) {
      Stencil stencil(13, 13);
      stencil.fill(0.2 * static_cast<double>(i % 2), 0);
      errors[i] = stencil.error_of_inverse();
    });
    EXPECT_LT(*std::max_element(errors.begin(), errors.end()), 1e-11);
  }

  TEST(DirectSolver, NamesASingularOrBrokenMatrix)
  {
    Stencil stencil(3, 1);
    EXPECT_TRUE(throws<NumericalFailure>([&] { stencil.matrix.inverse(); }, "singular"));
    stencil.fill(NAN, 0);
    EXPECT_TRUE(throws<NumericalFailure>([&] { stencil.matrix.inverse(); }, "not finite"));
  }

  TEST(Krylov, NeedsOneProductForEachDistinctEigenvalue)
  {
    std::vector<std::vector<unsigned>> rows(60);
    for (unsigned i = 0; i < rows.size(); ++i)
      rows[i] = {i};
    SparseMatrix matrix{SparsityPattern(rows)};
    Vector b(60);
    for (unsigned i = 0; i < rows.size(); ++i)
    {
      matrix.add(i, i, 1 + i % 4);
      b[i] = 1e-30;
    }
    for (const KrylovMethod method : {KrylovMethod::gmres, KrylovMethod::cg})
    {
      Vector x;
      EXPECT_EQ(solve_krylov(matrix, nullptr, b, x, {method, 1e-10}).products, 4U);
      EXPECT_NEAR(x[3], 0.25e-30, 1e-40);
    }
  }

  TEST(Krylov, RestartsStartsAndPreconditioners)
  {
    Stencil stencil(40, 1);
    stencil.fill(0.1, 0);
    KrylovReport report;
    const auto error_with = [&](const LinearOperator *preconditioner,
                                const KrylovSettings &settings) {
      return stencil.error_of([&](const Vector &b, Vector &x) {
        x.fill(1);
        report = solve_krylov(stencil.matrix, preconditioner, b, x, settings);
      });
    };
    EXPECT_LT(error_with(nullptr, {KrylovMethod::gmres, 1e-11, 20, 2000, true}), 1e-7);
    EXPECT_GT(report.products, 40U);
    EXPECT_LT(
      error_with(make_amg(stencil.matrix, FieldLayout()).get(), {KrylovMethod::gmres, 1e-11}),
      1e-8);
    EXPECT_LT(report.products, 20U);
    EXPECT_LT(error_with(&stencil.matrix.inverse(), {}), 1e-12);
    EXPECT_EQ(report.products, 1U);

    error_with(nullptr, {KrylovMethod::gmres, 1e-11, 20, 5});
    EXPECT_EQ(report.products, 5U);
    EXPECT_GT(report.residual, 1e-6);

    stencil.fill(NAN, 0);
    EXPECT_TRUE(throws<NumericalFailure>([&] { error_with(nullptr, {}); }, "not finite"));
  }
} // namespace
