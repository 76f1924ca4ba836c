#pragma once

#include <raspen/mesh/internal/mesh.h>

#include <vector>

namespace Raspen::internal
{
  /// The parts of a mesh that share no node with each other. All ranks construct it.
  struct Pieces
  {
    Pieces() = default;
    explicit Pieces(const Mesh &mesh);

    unsigned count() const { return bounds.size(); }
    unsigned of(const unsigned node) const { return of_node.empty() ? 0 : of_node[node]; }

    /// Of each piece, before Map.
    std::vector<BoundingBox> bounds;

  private:
    /// For all nodes of the mesh's pool; empty for a box.
    std::vector<unsigned> of_node;
  };
} // namespace Raspen::internal
