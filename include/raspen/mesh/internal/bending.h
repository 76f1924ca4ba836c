#pragma once

#include <raspen/mesh/internal/locator.h>
#include <raspen/mesh/internal/mesh_file.h>

namespace Raspen::internal
{
  /// The map that takes each straight cell of a mesh onto the curved one. Through it, any other
  /// mesh of those straight cells, such as a refined one, follows the curves.
  class Bending
  {
  public:
    /// From curved cells, whose `points` are at their vertices.
    explicit Bending(CellTable curved);

    /// From the mid nodes of a file.
    explicit Bending(const MeshFile &file);

    /// Neighbouring points should follow each other.
    void apply(std::vector<Coordinates> &points) const;

  private:
    CellTable table;
    Locator locator;
  };
} // namespace Raspen::internal
