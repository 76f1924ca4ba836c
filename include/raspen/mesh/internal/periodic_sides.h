#pragma once

#include <raspen/base/internal/formula.h>

#include <array>
#include <set>

namespace Raspen::internal
{
  struct Motion
  {
    Coordinates operator()(const Coordinates &x) const
    {
      Coordinates image = shift;
      for (unsigned k = 0; k < 9; ++k)
        image[k / 3] += matrix[k / 3][k % 3] * x[k % 3];
      return image;
    }

    bool turns() const { return matrix != Motion().matrix; }

    std::array<Coordinates, 3> matrix = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    Coordinates shift{};
  };

  struct PeriodicSides
  {
    std::set<unsigned> first;
    std::set<unsigned> second;
    Motion motion;
  };
} // namespace Raspen::internal
