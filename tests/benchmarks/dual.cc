// Forchheimer's flux and its derivatives at a batch of points, with our dual number and with
// Sacado's.
//
//   ./run --benchmark dual

#include <raspen/base/internal/stopwatch.h>
#include <raspen/fem/dual.h>

#include <Sacado.hpp>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <vector>

namespace
{
  constexpr std::size_t n_points = 112;
  using Ours = Raspen::Dual<3>;
  using Theirs = Sacado::Fad::SFad<double, 3>;

  void seed(Ours &x, const int i)
  {
    x = Ours::variable(x.value, i);
  }
  void seed(Theirs &x, const int i)
  {
    x.fastAccessDx(i) = 1;
  }
  double slope(const Ours &x, const int i)
  {
    return x.derivative[i];
  }
  double slope(const Theirs &x, const int i)
  {
    return x.fastAccessDx(i);
  }

  template <typename Number>
  [[gnu::flatten, gnu::noinline]] void evaluate(const double *__restrict gradients,
                                                double *__restrict derivatives)
  {
    for (std::size_t point = 0; point < n_points; ++point)
    {
      Number x = gradients[point];
      Number y = gradients[n_points + point];
      seed(x, 1);
      seed(y, 2);
      const Number factor = 2. / (1. + sqrt(1. + 4. * sqrt(x * x + y * y)));
      const Number along_x = factor * x;
      const Number along_y = factor * y;
      for (int i = 0; i < 3; ++i)
      {
        derivatives[i * n_points + point] = slope(along_x, i);
        derivatives[(3 + i) * n_points + point] = slope(along_y, i);
      }
    }
  }

  template <typename Number>
  double nanoseconds(const std::vector<double> &gradients, std::vector<double> &derivatives)
  {
    constexpr unsigned repeats = 20'000;
    double seconds = 0;
    {
      const Raspen::internal::Stopwatch watch(seconds);
      for (unsigned repeat = 0; repeat < repeats; ++repeat)
        evaluate<Number>(gradients.data(), derivatives.data());
    }
    return 1e9 * seconds / repeats / n_points;
  }
} // namespace

int main()
{
  std::vector<double> gradients(2 * n_points);
  for (unsigned k = 0; k < gradients.size(); ++k)
    gradients[k] = 0.5 + std::sin(k);
  std::vector<double> ours(6 * n_points);
  std::vector<double> theirs(ours.size());
  double our_time = HUGE_VAL;
  double their_time = HUGE_VAL;
  for (unsigned round = 0; round < 11; ++round)
  {
    their_time = std::min(their_time, nanoseconds<Theirs>(gradients, theirs));
    our_time = std::min(our_time, nanoseconds<Ours>(gradients, ours));
  }
  std::printf(
    "| Sacado's SFad, ns a point | Dual | Ratio |\n|---|---|---|\n| %.1f | %.1f | %.1f |\n",
    their_time, our_time, their_time / our_time);
  const auto agree = [](const double a, const double b) { return std::abs(a - b) < 1e-12; };
  return std::equal(ours.begin(), ours.end(), theirs.begin(), agree) ? 0 : 1;
}
