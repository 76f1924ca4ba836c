#include "expectations.h"

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/solve.h>

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;

  /// Equations f_i(u_i) = 0, each a field of its own.
  class Scalars : public NonlinearSystem
  {
  public:
    using Function = std::function<double(double)>;

    Scalars(std::vector<Function> f, std::vector<Function> slopes, const bool energy = false)
      : f(std::move(f)), slopes(std::move(slopes)), energy(energy),
        matrix(this->f.size() == 1 ? SparsityPattern({std::vector<unsigned>{0}})
                                   : SparsityPattern({{0}, {1}}))
    {}

    Vector make_vector() const override { return Vector(f.size()); }
    unsigned n_fields() const override { return f.size(); }
    bool has_energy() const override { return energy; }

    void evaluate(const Vector &u, Vector &result) override
    {
      for (unsigned i = 0; i < f.size(); ++i)
        result[i] = f[i](u[i]);
    }

    const SparseMatrix &linearize(const Vector &u) override
    {
      for (unsigned i = 0; i < f.size(); ++i)
        matrix.edit_values()[i] = slopes[i](u[i]);
      return matrix;
    }

  private:
    std::vector<Function> f;
    std::vector<Function> slopes;
    bool energy;
    SparseMatrix matrix;
  };

  Method method_of(const std::string &text)
  {
    MethodContext context;
    context.solver.read({}, {});
    context.schwarz.read({}, {});
    return read_method(text, context);
  }

  SolveReport run(NonlinearSystem &system, const std::string &text, Vector &u)
  {
    const Method method = method_of(text);
    Iterate x(system, u);
    SolveReport report = solve(*method.make(system), x, StoppingRule(*method.settings));
    u = x.value();
    return report;
  }

  Scalars arctangent(const bool energy = false)
  {
    return {
      {[](double u) { return std::atan(u); }}, {[](double u) { return 1 / (1 + u * u); }}, energy};
  }

  Scalars square_minus(const double c)
  {
    return {{[c](double u) { return u * u - c; }}, {[](double u) { return 2 * u; }}};
  }

  TEST(Newton, TakesHeronsSteps)
  {
    Scalars system = square_minus(2);
    Vector u = {1};
    const SolveReport report = run(system, "newton(line_search=none, maximum_iterations=3)", u);
    EXPECT_DOUBLE_EQ(u[0], 577. / 408);
    EXPECT_FALSE(report.converged);
    EXPECT_EQ(report.history.size(), 3U);
  }

  TEST(Newton, LineSearchesReachWhatWholeStepsMiss)
  {
    for (const bool energy : {false, true})
      for (const std::string search : {"none", "auto", "bt"})
      {
        Scalars system = arctangent(energy);
        Vector u = {10};
        EXPECT_EQ(run(system, "newton(line_search=" + search + ")", u).converged, search != "none");
        EXPECT_EQ(std::abs(u[0]) < 1e-7, search != "none") << search;
      }
  }

  TEST(Newton, ShortensAStepOutOfTheDomain)
  {
    Scalars system({[](double u) { return std::log(u); }}, {[](double u) { return 1 / u; }});
    Vector u = {20};
    EXPECT_TRUE(run(system, "newton", u).converged);
    EXPECT_NEAR(u[0], 1, 1e-7);
  }

  TEST(Convergence, IsNeverClaimedWithoutASolution)
  {
    for (const std::string criterion :
         {"residual", "update", "relative update", "preconditioned", "energy"})
      for (const std::string more :
           {"", ", damping=1e-12", ", line_search=none", ", line_search=bt"})
      {
        Scalars system = square_minus(-1);
        Vector u = {0.7};
        EXPECT_FALSE(run(system, "newton(criterion=" + criterion + more + ")", u).converged)
          << criterion << more;
      }
  }

  TEST(Convergence, EachCriterionEndsAtTheSolution)
  {
    for (const std::string criterion :
         {"residual", "update", "relative update", "preconditioned", "energy"})
    {
      Scalars system = square_minus(2);
      Vector u = {30};
      const SolveReport report =
        run(system, "newton(tolerance=1e-6, criterion=" + criterion + ")", u);
      EXPECT_NE(report.reason.find(criterion == "residual" ? "relative" : criterion),
                std::string::npos)
        << report.reason;
      EXPECT_NEAR(u[0], std::sqrt(2), 1e-3) << criterion;
    }
  }

  TEST(Convergence, RoundOffIsEnough)
  {
    Scalars system = square_minus(2);
    Vector u = {1};
    EXPECT_EQ(run(system, "newton(tolerance=0)", u).reason, "round-off");
    EXPECT_NEAR(u[0], std::sqrt(2), 5e-16);
    const SolveReport again = run(system, "newton", u);
    EXPECT_TRUE(again.converged);
    EXPECT_TRUE(again.history.empty());
  }

  TEST(Convergence, ASmallFieldMustConvergeToo)
  {
    Scalars system({[](double u) { return u - 1; }, [](double v) { return 1e-12 * (v * v - 2); }},
                   {[](double) { return 1.; }, [](double v) { return 2e-12 * v; }});
    Vector u = {0, 5};
    EXPECT_TRUE(run(system, "newton", u).converged);
    EXPECT_NEAR(u[1], std::sqrt(2), 1e-7);
  }

  /// Steps by +1, and has a setback beyond 0.3 unless it is about to arrive.
  struct Stumbler : NonlinearSolver
  {
    bool begin_step(const Vector & /*u*/, const Progress & /*progress*/) override { return false; }
    Work take_work() override { return {}; }

    StepReport step(Iterate &x) override
    {
      if (x.value()[0] > 0.3)
        throw Setback("subdomain 7 failed", false);
      x.edit()[0] = x.value()[0] == 0 ? 1 : 2;
      return {};
    }
  };

  TEST(Loop, ShortensTheLastStepAfterASetback)
  {
    Scalars system = square_minus(4);
    Stumbler solver;
    const StoppingRule rule(*method_of("newton").settings);
    Iterate x(system, {0});
    const SolveReport report = solve(solver, x, rule);
    EXPECT_TRUE(report.converged);
    EXPECT_EQ(report.history[0].step_length, 0.25);
    EXPECT_EQ(report.history[0].residual, 4 - 0.25 * 0.25);
    EXPECT_EQ(report.history[0].remark, "shortened, as subdomain 7 failed");

    x.edit()[0] = 1;
    EXPECT_EQ(solve(solver, x, rule).reason, "subdomain 7 failed");
  }

  TEST(Methods, AreReadWithTheirOptions)
  {
    const Method method = method_of(
      " oraspen ( subdomains = {4, 2}, local=newton(damping = min(1, 2)),tolerance=1e-3 )");
    EXPECT_EQ(method.text(),
              "oraspen(subdomains={4, 2}, local=newton(damping = min(1, 2)), tolerance=1e-3)");
    EXPECT_EQ(method.settings->tolerance(), 1e-3);

    const std::vector<std::array<std::string, 2>> mistakes = {
      {"orspen", "did you mean 'oraspen'"},
      {"raspen(overlab=2)", "did you mean 'overlap'"},
      {"raspen(overlap=0)", "from 1 to"},
      {"raspen(overlap=2", "column 17"},
      {"raspen(overlap)", "'='"},
      {"raspen x", "column 8"},
      {"raspen(overlap=1, overlap=2)", "twice"},
      {"newton(preconditioner=ilu)", "column 8: newton/preconditioner"},
      {"newton(overlap=2)", "unknown option"},
      {"raspen(local=newtn)", "did you mean 'newton'"},
      {"raspen(local_criterion=update)", "Local tolerance"}};
    for (const auto &[text, part] : mistakes)
      EXPECT_TRUE(throws<InputError>([&text = text] { method_of(text); }, part)) << text;
  }
} // namespace
