#include <raspen/solvers/method_builder.h>
#include <raspen/solvers/sparse_system.h>

#include <gtest/gtest.h>

#include <algorithm>

namespace
{
  using namespace Raspen;

  constexpr unsigned n = 64;

  /// A chain of springs with the force d + d^3 and free ends, of which the last is pulled.
  class Chain : public SparseSystem
  {
  public:
    Chain(const double push, const double pull) : SparseSystem(neighbours()), push(push), pull(pull)
    {}

    double equation(const unsigned i, const double *values, double *derivatives) const override
    {
      const unsigned own = i > 0 ? 1 : 0;
      double force = i == 0 ? push : i == n - 1 ? -pull : 0;
      for (unsigned other = 0; other < (i == 0 || i == n - 1 ? 2U : 3U); ++other)
        if (const double d = values[own] - values[other]; other != own)
        {
          force += d + d * d * d;
          derivatives[other] = -1 - 3 * d * d;
          derivatives[own] += 1 + 3 * d * d;
        }
      return force;
    }

  private:
    static SparsityPattern neighbours()
    {
      std::vector<std::vector<unsigned>> rows;
      for (unsigned i = 0; i < n; ++i)
        rows.push_back({i > 0 ? i - 1 : i, i, std::min(i + 1, n - 1)});
      return SparsityPattern(rows);
    }

    double push;
    double pull;
  };

  TEST(OwnSystems, KeepTheMeanOfAFreeConstant)
  {
    for (const char *method : {"auto", "newton", "raspen", "qn(maximum_iterations=5000)"})
    {
      Chain chain(2, 2);
      Vector u(n);
      u.fill(5);
      const SolveReport report = MethodBuilder(method).solve(chain, u);
      ASSERT_TRUE(report.converged) << method << ": " << report.reason;
      for (unsigned i = 0; i < n; ++i)
        EXPECT_NEAR(u[i], 5 + i - (n - 1) / 2., 1e-5) << method;
    }
  }

  TEST(OwnSystems, FailIfItsDataAreNotCompatible)
  {
    for (const char *method : {"auto", "newton", "raspen"})
    {
      Chain chain(2, 2.001);
      Vector u(n);
      EXPECT_FALSE(MethodBuilder(method).solve(chain, u).converged) << method;
    }
  }
} // namespace
