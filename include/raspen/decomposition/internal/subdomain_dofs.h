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

  /// What is kept of a subdomain's own Triangulation and DoFHandler.
  struct SubdomainDofs
  {
    /// The cells of the table from `n_inner` on are the ring.
    SubdomainDofs(const CellTable &table, unsigned n_inner);

    /// The table's nodes in the order of their degrees of freedom.
    std::vector<unsigned> nodes;
    std::vector<ArtificialFace> artificial_faces;
  };
} // namespace Raspen::internal
