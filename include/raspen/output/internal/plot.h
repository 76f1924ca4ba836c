#pragma once

#include <array>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// One frame of a figure.
  struct Chart
  {
    struct Axis
    {
      std::string label;
      bool is_logarithmic = false;
    };

    /// A point that its axes cannot show is left out.
    struct Curve
    {
      std::string label;
      std::vector<std::array<double, 2>> points;
    };

    /// As many as can be told apart.
    static constexpr std::size_t most_curves = 14;

    std::string title;
    Axis x;
    Axis y;
    std::vector<Curve> curves;
    /// Whether a curve's points are joined.
    bool has_lines = true;
  };

  /// At most `most` of the positions below n, evenly spread from the first to the last.
  std::vector<std::size_t> evenly_spread(std::size_t n, std::size_t most);

  /// Whether measured values are positive, and so far apart that a linear axis hides the small
  /// ones.
  bool spans_magnitudes(const std::vector<double> &values);

  /// Whether values that someone chose, such as 2, 4, 8, 16, stand better apart on a logarithmic
  /// axis.
  bool grows_by_factors(std::vector<double> values);

  /// The charts, one below the other.
  std::string figure_svg(const std::vector<Chart> &charts);
} // namespace Raspen::internal
