#pragma once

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

    /// From polynomials of `n_terms` coefficients each; see `pieces`.
    Spline(std::vector<double> knots, std::vector<double> pieces, unsigned n_terms)
      : knots(std::move(knots)), pieces(std::move(pieces)), n_terms(n_terms)
    {}

    const std::vector<double> &breaks() const { return knots; }

    double value(double x, unsigned derivative) const;

  private:
    std::vector<double> knots;
    /// Polynomials in the distance from the knot on the left; the first is for what lies before all
    /// knots.
    std::vector<double> pieces;
    unsigned n_terms = 4;
  };

  /// The points of a table, as people and spreadsheets write it. It has two columns, unless
  /// `columns` are the headers of the argument and the value, or of the value alone. `name` stands
  /// for it in messages. Throws InputError.
  std::vector<Spline::Point> parse_table(const std::string &text, const std::string &name,
                                         const std::vector<std::string> &columns = {});
} // namespace Raspen::internal
