#pragma once

#include <raspen/fem/internal/global_system.h>

#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// A point at which the solution is read. All ranks call its functions.
  class Probe
  {
  public:
    /// Nothing if the point lies outside the mesh.
    static std::optional<Probe> locate(const Mesh &mesh, const Coordinates &point);

    /// The value of each field.
    std::vector<double> read(const GlobalSystem &system, const Vector &u) const;

    Coordinates point{};

  private:
    /// Set on one rank.
    std::optional<unsigned> cell;
    Rule shapes;
  };
} // namespace Raspen::internal
