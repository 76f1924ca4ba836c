#include <raspen/base/internal/spline.h>

#include <algorithm>

namespace Raspen::internal
{
  Spline::Spline(const std::vector<Point> &points, const Kind kind)
  {
    const std::size_t n = points.size();
    std::vector<double> widths;
    std::vector<double> secants;
    for (std::size_t k = 0; k + 1 < n; ++k)
    {
      widths.push_back(points[k + 1].x - points[k].x);
      secants.push_back(kind == Kind::step ? 0 : (points[k + 1].y - points[k].y) / widths[k]);
    }

    // At the ends the slope is the secant's, so that what rises to the last point rises beyond it.
    std::vector<double> slopes = secants;
    slopes.push_back(secants.back());
    for (std::size_t k = 1; kind == Kind::monotone && k + 1 < n; ++k)
    {
      const double left = 2 * widths[k] + widths[k - 1];
      const double right = widths[k] + 2 * widths[k - 1];
      slopes[k] = secants[k - 1] * secants[k] > 0
                    ? (left + right) / (left / secants[k - 1] + right / secants[k])
                    : 0;
    }

    pieces = {points[0].y, slopes[0], 0, 0};
    for (std::size_t k = 0; k < n; ++k)
    {
      knots.push_back(points[k].x);
      const bool is_cubic = kind == Kind::monotone && k + 1 < n;
      pieces.insert(
        pieces.end(),
        {points[k].y, slopes[k],
         is_cubic ? (3 * secants[k] - 2 * slopes[k] - slopes[k + 1]) / widths[k] : 0,
         is_cubic ? (slopes[k] + slopes[k + 1] - 2 * secants[k]) / (widths[k] * widths[k]) : 0});
    }
  }

  double Spline::value(const double x, const unsigned derivative) const
  {
    const std::size_t piece = std::upper_bound(knots.begin(), knots.end(), x) - knots.begin();
    const double s = x - knots[piece > 0 ? piece - 1 : 0];
    double sum = 0;
    for (unsigned power = n_terms; power-- > derivative;)
    {
      double term = pieces[piece * n_terms + power];
      for (unsigned k = 0; k < derivative; ++k)
        term *= power - k;
      sum = term + s * sum;
    }
    return sum;
  }
} // namespace Raspen::internal
