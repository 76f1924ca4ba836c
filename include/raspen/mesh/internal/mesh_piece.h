#pragma once

#include <raspen/mesh/internal/cell_pool.h>
#include <raspen/mesh/internal/mesh.h>

#include <array>
#include <vector>

namespace Raspen::internal
{
  /// A simplex of any dimension, for the meshes that p4est cannot hold.
  struct Simplex
  {
    GlobalIndex id = 0;
    unsigned owner = 0;
    unsigned material = 0;
    /// Positions in MeshPiece::vertices.
    std::array<unsigned, 4> vertices{};
    std::array<unsigned, 4> boundary_ids{};
  };

  /// A rank's simplices and at least their neighbours, by rising id.
  struct MeshPiece
  {
    std::vector<Coordinates> vertices;
    std::vector<Simplex> cells;
  };

  /// This rank's piece of a box of Kuhn simplices; no rank makes the whole.
  MeshPiece piece_of_box(const Box &box, const ReferenceElement &element,
                         const Communicator &ranks);

  /// This rank's piece of a file's refined simplices, which are shared out in their order. No rank
  /// refines the whole.
  MeshPiece piece_of_file(const MeshRecipe &recipe, const Communicator &ranks);

  /// The cells with the nodes that a DoFHandler would give them, in a tenth of its time.
  CellPool tabulate_simplices(const MeshPiece &piece,
                              const std::shared_ptr<const ReferenceElement> &element,
                              const Communicator &ranks);

  /// Whether the element is a straight hypercube, and its nodes are those of one Lagrange basis.
  bool can_tabulate(const ReferenceElement &element);

  /// This rank's block of a box of such cells. It takes a twentieth of p4est's time, and its nodes
  /// run in rows, which suits the caches.
  CellPool tabulate_box(const Box &box, const std::shared_ptr<const ReferenceElement> &element,
                        const Communicator &ranks);
} // namespace Raspen::internal
