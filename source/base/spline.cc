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

    pieces.push_back({points[0].y, slopes[0]});
    for (std::size_t k = 0; k < n; ++k)
    {
      knots.push_back(points[k].x);
      pieces.push_back({points[k].y, slopes[k]});
      if (kind != Kind::monotone || k + 1 == n)
        continue;
      pieces.back()[2] = (3 * secants[k] - 2 * slopes[k] - slopes[k + 1]) / widths[k];
      pieces.back()[3] = (slopes[k] + slopes[k + 1] - 2 * secants[k]) / (widths[k] * widths[k]);
    }
  }

  double Spline::value(const double x, const unsigned derivative) const
  {
    const std::size_t piece = std::upper_bound(knots.begin(), knots.end(), x) - knots.begin();
    const double s = x - knots[piece > 0 ? piece - 1 : 0];
    std::array<double, 4> c = pieces[piece];
    for (unsigned k = 0; k < derivative; ++k)
      c = {c[1], 2 * c[2], 3 * c[3], 0};
    return c[0] + s * (c[1] + s * (c[2] + s * c[3]));
  }
} // namespace Raspen::internal
