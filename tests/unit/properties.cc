// Properties that must hold for inputs drawn from seeded generators.

#include "../test_problem.h"
#include "expectations.h"

#include <raspen/base/internal/text.h>
#include <raspen/schwarz/internal/subdomain_set.h>

#include <cmath>
#include <functional>
#include <random>
#include <set>

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;

  class Dice
  {
  public:
    explicit Dice(const unsigned seed) : generator(seed) {}

    unsigned below(const unsigned n) { return generator() % n; }
    double fraction() { return (1 + below(999)) / 1000.; }

  private:
    std::mt19937 generator;
  };

  /// A formula's text, and the same in C++.
  struct Sample
  {
    std::string text;
    std::function<double(const Coordinates &)> value;
  };

  Sample random_formula(Dice &dice, const unsigned depth)
  {
    using X = const Coordinates &;
    if (depth == 0)
    {
      const unsigned d = dice.below(4);
      const double c = dice.fraction();
      return {d < 3 ? std::string(1, "xyz"[d]) : exact_text(c),
              [=](X x) { return d < 3 ? x[d] : c; }};
    }

    const Sample first = random_formula(dice, depth - 1);
    const Sample second = random_formula(dice, dice.below(depth));
    const std::string a = "(" + first.text + ")";
    const std::string b = "(" + second.text + ")";
    const auto f = first.value;
    const auto g = second.value;
    const std::vector<Sample> choices = {
      {a + "+" + b + "*2", [=](X x) { return f(x) + g(x) * 2; }},
      {"1-" + a + "-" + b, [=](X x) { return 1 - f(x) - g(x); }},
      {a + "/(1+" + b + "^2)/2", [=](X x) { return f(x) / (1 + g(x) * g(x)) / 2; }},
      {"sin" + a + "*" + b, [=](X x) { return std::sin(f(x)) * g(x); }},
      {"exp(-" + a + "^2)", [=](X x) { return std::exp(-f(x) * f(x)); }},
      {"(2+cos" + a + ")^tanh" + b,
       [=](X x) { return std::pow(2 + std::cos(f(x)), std::tanh(g(x))); }},
      {"log(1+sqrt(1+" + a + "^2))", [=](X x) { return std::log(1 + std::sqrt(1 + f(x) * f(x))); }},
      {"atan2(" + a + ",2+sin" + b + ")",
       [=](X x) { return std::atan2(f(x), 2 + std::sin(g(x))); }},
      {"if(x<0.5005," + a + "," + b + ")", [=](X x) { return x[0] < 0.5005 ? f(x) : g(x); }}};
    return choices[dice.below(choices.size())];
  }

  TEST(Properties, FormulasAndTheirDerivativesAgreeWithCpp)
  {
    for (unsigned seed = 0; seed < 1000; ++seed)
    {
      Dice dice(seed);
      const Sample sample = random_formula(dice, 1 + seed % 5);
      const Expression formula = parse_formula(sample.text, {}, Knows::position);
      const Coordinates x = {dice.fraction(), dice.fraction(), dice.fraction()};
      const unsigned d = dice.below(3);
      const std::vector<double> ours =
        Program({formula, derivative(formula, Variable::x + d)}).at(x, 0);

      Coordinates ahead = x;
      Coordinates behind = x;
      ahead[d] += 1e-6;
      behind[d] -= 1e-6;
      EXPECT_NEAR(ours[0], sample.value(x), 1e-12) << sample.text;
      EXPECT_NEAR(ours[1], (sample.value(ahead) - sample.value(behind)) / 2e-6, 1e-6)
        << sample.text;
    }
  }

  std::vector<std::string> random_decomposition(Dice &dice)
  {
    const unsigned dim = 1 + dice.below(3);
    std::vector<std::string> cells;
    std::vector<std::string> boxes;
    for (unsigned d = 0; d < dim; ++d)
    {
      cells.push_back(std::to_string(4 + dice.below(dim == 3 ? 3 : 12)));
      boxes.push_back(std::to_string(1 + dice.below(4)));
    }
    return {"Dimension=" + std::to_string(dim),
            "Mesh/Cells=" + join(cells),
            dim > 1 && dice.below(2) == 0 ? "Mesh/Cell type=simplex" : "Mesh/Cell type=hypercube",
            "Discretization/Degree=" + std::to_string(1 + dice.below(2)),
            dim > 1 && dice.below(2) == 0 ? "Schwarz/Parts=" + std::to_string(1 + dice.below(5))
                                          : "Schwarz/Subdomains=" + join(boxes),
            "Schwarz/Overlap=" + std::to_string(1 + dice.below(3)),
            dice.below(2) == 0 ? "Schwarz/Partition of unity=core"
                               : "Schwarz/Partition of unity=multiplicity",
            "Solver/Method=ras",
            "Schwarz/Coarse space=none"};
  }

  TEST(Properties, EachCellIsInOneSubdomainAndNoneIsEmpty)
  {
    for (unsigned seed = 0; seed < 60; ++seed)
    {
      Dice dice(seed);
      const std::vector<std::string> input = random_decomposition(dice);
      const TestProblem test(input);
      const Partition &partition = test.problem.level->decomposition.partition();
      const std::set<unsigned> used(partition.of_cell.begin(), partition.of_cell.end());
      EXPECT_EQ(partition.of_cell.size(), test.problem.mesh->cells.n_global_cells()) << join(input);
      EXPECT_EQ(used.size(), partition.n_subdomains) << join(input);
      EXPECT_EQ(*used.rbegin() + 1, partition.n_subdomains) << join(input);
    }
  }

  TEST(Properties, TheWeightedPiecesOfAVectorAddUpToIt)
  {
    for (unsigned seed = 0; seed < 60; ++seed)
    {
      Dice dice(seed);
      const std::vector<std::string> input = random_decomposition(dice);
      const TestProblem test(input);
      const SubdomainSet subdomains(
        test.system, test.settings.context.schwarz,
        condition_of(seed % 2 == 0 ? Transmission::dirichlet : Transmission::robin), Sum::weighted);

      const Vector u = test.direction();
      subdomains.impose(u);
      subdomains.for_each(
        [&](const std::size_t i) { subdomains.contribute(i, subdomains.imposed_values(i)); });
      Vector sum = test.system.make_vector();
      subdomains.sum(sum);
      sum.add(-1, u);
      EXPECT_LT(sum.max_norm(), 1e-14) << join(input);
    }
  }
} // namespace
