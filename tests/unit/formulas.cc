#include "expectations.h"

#include <raspen/base/errors.h>
#include <raspen/base/internal/constants.h>
#include <raspen/base/internal/formula.h>

#include <deal.II/base/function_parser.h>

#include <cmath>

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;

  Expression parsed(const std::string &text)
  {
    return parse_formula(text, {{{"k", 2.5}}, {"u"}}, Knows::boundary_state);
  }

  double at(const Expression &formula, const Coordinates &point)
  {
    return Program({formula}).at(point, 0)[0];
  }

  const std::vector<std::string> samples = {
    "1 + 2*x - y/3 - z - 1",
    "-x^2 + 2^-y + 2^y^2",
    "x/y/z * -k",
    "1.5e-1*x + .5 + 3.",
    "sin(x)*cos(y) + tan(z)",
    "asin(x) + acos(y) + atan(z) + atan2(x, -y)",
    "sinh(x) + cosh(y) + tanh(z)",
    "asinh(x) + acosh(1 + y) + atanh(z)",
    "exp(-x) + log(y) + ln(z) + log10(x) + log2(y)",
    "sqrt(x) + abs(y - 1) + sign(z - 1)",
    "cot(x) + csc(y) + sec(z) + erfc(x)",
    "pow(x, y) + x^3 + y^4 + z^k",
    "min(x, y, z) + max(x*x, y) + sum(x, y) + avg(x, y, z)",
    "floor(7*x) + ceil(7*y) + int(7*z) + rint(9*x)",
    "if(x < y, x*y, z) + if(0.4, 1, 2)",
    "x > y ? x : y < z ? z^2 : 1",
    "(x < y && y < z) + 2*(x >= y || z <= y) + 4*(x == x) + 8*(x != y)",
    "((x < y) & (y < z)) + 2*((x > y) | (y > z))",
    "_pi*x + _e"};
  const std::vector<Coordinates> points = {{0.31, 0.52, 0.83}, {0.74, 0.23, 0.12}};

  TEST(Formulas, AgreeWithFunctionParser)
  {
    for (const std::string &text : samples)
    {
      dealii::FunctionParser<3> theirs;
      theirs.initialize("x,y,z", text, {{"k", 2.5}});
      for (const Coordinates &p : points)
        EXPECT_NEAR(at(parsed(text), p), theirs.value({p[0], p[1], p[2]}), 1e-12) << text;
    }
  }

  TEST(Formulas, DerivativesAgreeWithDifferences)
  {
    for (const std::string &text : samples)
      for (const Coordinates &p : points)
        for (unsigned d = 0; d < 3; ++d)
        {
          Coordinates ahead = p;
          Coordinates behind = p;
          ahead[d] += 1e-6;
          behind[d] -= 1e-6;
          const double slope = (at(parsed(text), ahead) - at(parsed(text), behind)) / 2e-6;
          EXPECT_NEAR(at(derivative(parsed(text), d), p), slope, 1e-7 * (1 + std::abs(slope)))
            << text;
        }
  }

  TEST(Formulas, NormHasNoSlopeAtZeroAndUntakenBranchesDoNotCount)
  {
    for (const char *text : {"sqrt(x^2 + y^2)", "(x^2 + y^2)^0.5", "if(x > 0, log(x), 0)"})
      EXPECT_EQ(at(derivative(parsed(text), 0), {0, 0, 0}), 0) << text;
  }

  TEST(Formulas, MistakesAreNamed)
  {
    const std::vector<std::array<std::string, 2>> cases = {
      {"x = 1", "lone '='"},
      {"if(x = 1, 2, 3)", "lone '='"},
      {"0 < x < 1", "chained"},
      {"1,5", "decimals take a point"},
      {"2 x", "column 3"},
      {"sin(x", "')'"},
      {"x +", "ends too early"},
      {"sine(x)", "did you mean 'sin'"},
      {"u_w", "did you mean 'u_x'"},
      {"x**2", "'^'"},
      {"pow(x)", "takes 2"},
      {"1e999", "no number"},
      {"", "missing"},
      {std::string(1000, '(') + "1", "levels of brackets"}};
    for (const auto &[text, part] : cases)
      EXPECT_TRUE(throws<InputError>([&text = text] { parsed(text); }, part));
    EXPECT_TRUE(throws<InputError>(
      [] {
        parse_formula("u", {{}, {"u"}}, Knows::position);
      },
      "cannot depend on 'u'"));
  }

  TEST(Formulas, ConditionsForgiveRoundOffAtAnyScale)
  {
    const auto holds = [](const std::string &text, const Coordinates &p, const double size) {
      return at(forgiving(parsed(text), size), p) != 0;
    };
    EXPECT_TRUE(holds("x + y <= 0.3", {0.1, 0.2, 0}, 1));
    EXPECT_FALSE(holds("x + y > 0.3", {0.1, 0.2, 0}, 1));
    EXPECT_TRUE(holds("x == 0", {std::cos(M_PI / 2), 0, 0}, 1));
    EXPECT_FALSE(holds("x == 0", {1e-9, 0, 0}, 1));
    EXPECT_FALSE(holds("x == 0", {1e-15, 0, 0}, 1e-9));
    EXPECT_TRUE(holds("sqrt(x) < 1", {0, 0, 0}, 1));
  }

  TEST(Formulas, PartsWithoutFieldsAreTakenOut)
  {
    const unsigned first = Variable::of_field(1, 0);
    std::vector<Expression> terms = {parsed("sin(x)*exp(y) * u^2 + cos(x)")};
    const std::vector<Expression> parts = extract_fixed_parts(terms, first);
    ASSERT_EQ(parts.size(), 2U);
    EXPECT_FALSE(uses(terms[0], 0, Variable::first_field - 1));
    EXPECT_DOUBLE_EQ(at(parts[0], points[0]), std::sin(0.31) * std::exp(0.52));
    EXPECT_DOUBLE_EQ(at(parts[1], points[0]), std::cos(0.31));
  }

  TEST(Constants, FollowEarlierOnes)
  {
    Constants constants("N = 4, H = 1/N, m = max(1, 2)");
    constants.change("N", "8");
    EXPECT_EQ(constants.scope().constants.at("H"), 0.125);
    EXPECT_EQ(constants.followers("N"), (std::set<std::string>{"N", "H"}));
    EXPECT_TRUE(throws<InputError>([] { Constants("x = 1"); }, "cannot be named 'x'"));
    EXPECT_TRUE(throws<InputError>([] { Constants("a = b, b = 1"); }, "unknown name 'b'"));
    EXPECT_TRUE(throws<InputError>([] { Constants("a = 1, a = 2"); }, "twice"));
  }
} // namespace
