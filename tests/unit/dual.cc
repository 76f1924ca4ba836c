#include <raspen/fem/dual.h>

#include <Sacado.hpp>
#include <gtest/gtest.h>

namespace
{
  using namespace Raspen;

  template <typename Number>
  Number everything(const Number &a, const Number &b)
  {
    Number sum = a * b + a / b - (2. - a) * (b - 3.) + 4. / a + b / 5. + -a;
    sum += sqrt(a) * cbrt(b) + exp(a) * log(b) + sin(a) * cos(b) + tan(a) * atan(b);
    sum -= sinh(a) * cosh(b) * tanh(a) + pow(a, 2.5) + pow(a, b) + abs(a - b);
    sum *= min(a, b) + 2. * max(a, b);
    sum /= a < b ? a : b;
    return sum;
  }

  TEST(Dual, AgreesWithSacado)
  {
    using Fad = Sacado::Fad::SFad<double, 2>;
    for (const auto &[x, y] : {std::pair(0.4, 1.3), std::pair(0.9, 0.2)})
    {
      const auto a = Dual<2>::variable(x, 0);
      const auto b = Dual<2>::variable(y, 1);
      const Dual<2> ours = everything(a, b);
      const Fad theirs = everything(Fad(2, 0, x), Fad(2, 1, y));
      EXPECT_NEAR(ours.value, theirs.val(), 1e-12);
      EXPECT_NEAR(ours.derivative[0], theirs.dx(0), 1e-11);
      EXPECT_NEAR(ours.derivative[1], theirs.dx(1), 1e-11);
    }
  }

  TEST(Dual, NormHasNoSlopeAtZero)
  {
    for (const double tiny : {0., 1e-200})
    {
      dealii::Tensor<1, 2, Dual<2>> gradient;
      gradient[0] = tiny;
      for (const int d : {0, 1})
        gradient[d] = Dual<2>::variable(gradient[d].value, d);
      EXPECT_EQ(norm(gradient).derivative, (std::array<double, 2>{0, 0}));
    }
  }
} // namespace
