#pragma once

#include <raspen/mesh/internal/mesh.h>

namespace Raspen::internal
{
  /// Makes the distributed triangulation and its DoFHandler, and lists this rank's cells. Of the
  /// nodes' positions, those of the vertices are set.
  CellPool triangulate(const MeshRecipe &recipe, const Communicator &ranks);
} // namespace Raspen::internal
