#pragma once

#include <raspen/solvers/iterate.h>

#include <limits>
#include <optional>

namespace Raspen::internal
{
  constexpr double epsilon = std::numeric_limits<double>::epsilon();

  /// A solution that decays to zero gets here. The squares in a norm could not follow it much
  /// further.
  constexpr double near_underflow = 1e-130;

  /// Tells whether the norm of an iterate's residual is round-off. That explains why a solve has
  /// stopped gaining, but says nothing of its error: a few large rows decide it.
  class RoundOff
  {
  public:
    explicit RoundOff(Iterate &x) : x(x) {}

    /// In units of epsilon times the size of the terms: what is taken for round-off in a residual
    /// that has stopped falling.
    static constexpr double when_stalled = 50;

    /// This costs as much as a Jacobian.
    bool is_reached(double multiple = when_stalled);

    /// The same for each step. Far above the level, it looks ever more rarely.
    bool is_reached_at(unsigned iteration, double multiple);

    /// Those of F(u) and of b.
    const Vector &term_sizes();

  private:
    double rough_level() const;

    Iterate &x;
    Vector sizes;
    std::optional<unsigned long> revision;

    /// The last that is known of the level, and when that was found.
    double level = 0;
    double residual_then = 0;
    unsigned next_look = 0;
  };
} // namespace Raspen::internal
