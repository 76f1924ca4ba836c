#pragma once

#include <raspen/mesh/internal/cell_table.h>

#include <vector>

namespace Raspen::internal
{
  /// A face between a subdomain's cell and one of its ring.
  struct ArtificialFace
  {
    CellFace inside;
    unsigned outside;
  };

  /// A subdomain's own Triangulation and DoFHandler, and what they tell.
  struct SubdomainDofs
  {
    /// The cells of the table from `n_inner` on are the ring. A mesh that `is_kept` has the cells'
    /// ids too, and a face is at its boundary only if it is at the domain's.
    SubdomainDofs(const CellTable &table, unsigned n_inner, bool is_kept);

    /// The same. Unless the mesh is kept, subdomains whose cells are connected alike share one.
    static std::shared_ptr<const SubdomainDofs> of(const CellTable &table, unsigned n_inner,
                                                   bool is_kept);

    /// The table's nodes in the order of their degrees of freedom, and then masters that are on
    /// none of its cells.
    std::vector<unsigned> nodes;
    std::vector<ArtificialFace> artificial_faces;

    /// See SubdomainCells.
    std::any mesh;
  };
} // namespace Raspen::internal
