// What may be wrong with a user's worker. All ranks call these functions.
#pragma once

#include <raspen/dealii/internal/worker_assembler.h>
#include <raspen/space/internal/space_system.h>

#include <string>

namespace Raspen::internal
{
  struct JacobianCheck
  {
    /// Relative to the entry's row.
    double distance = 0;
    /// On the worst entry; empty if they agree.
    std::string complaint;
  };

  /// Compares cell matrices with central differences, near u. It takes at most so many of a rank's
  /// cells.
  JacobianCheck check_cell_matrices(const Space &space, const WorkerAssembler &assembler,
                                    CellWorker &worker, const Vector &u, unsigned most_cells = -1);

  /// Whether subdomains with these settings have the rows of the whole system at u.
  bool subdomains_agree(SpaceSystem &system, const SchwarzSettings &settings, const Vector &u);
} // namespace Raspen::internal
