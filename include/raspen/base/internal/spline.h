#pragma once

#include <array>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// A function of one variable through given points. Beyond them, `step` keeps its last value and
  /// the others go on straight.
  class Spline
  {
  public:
    enum class Kind
    {
      /// Cubic, with the slopes of Fritsch and Butland, so that it has no extremum between two
      /// points.
      monotone,
      linear,
      /// Each value holds up to the next point.
      step
    };

    struct Point
    {
      double x;
      double y;
    };

    /// At least two points, with rising x.
    Spline(const std::vector<Point> &points, Kind kind);

    double value(double x, unsigned derivative) const;

  private:
    std::vector<double> knots;
    /// Polynomials in the distance from the knot on the left; the first is for what lies before all
    /// knots.
    std::vector<std::array<double, 4>> pieces;
  };

  /// The points of a table with two columns, as people and spreadsheets write it. `name` stands for
  /// it in messages. Throws InputError.
  std::vector<Spline::Point> parse_table(const std::string &text, const std::string &name);
} // namespace Raspen::internal
