#pragma once

#include <raspen/base/internal/formula.h>

#include <array>
#include <set>

namespace Raspen::internal
{
  /// A rigid motion, which takes x to matrix * x + shift.
  struct Motion
  {
    Coordinates operator()(const Coordinates &x) const;

    /// Whether it is more than a translation, so that it changes the direction of vectors.
    bool turns() const;

    /// By rows.
    std::array<Coordinates, 3> matrix = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    Coordinates shift{};
  };

  /// Two parts of the boundary that count as one.
  struct PeriodicSides
  {
    /// Boundary ids.
    std::set<unsigned> first;
    std::set<unsigned> second;
    /// Takes the first side onto the second.
    Motion motion;
  };
} // namespace Raspen::internal
