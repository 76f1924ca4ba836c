#pragma once

#include <raspen/fem/internal/global_system.h>
#include <raspen/output/internal/checkpoint_format.h>

namespace Raspen::internal
{
  /// A rank's share of some vectors and of the state, from which a checkpoint can be written later.
  class Snapshot
  {
  public:
    /// The mesh is the system's. All ranks call this.
    Snapshot(std::shared_ptr<const Mesh> mesh, const GlobalSystem &system,
             const std::vector<const Vector *> &vectors);

    /// The owned cells in compact groups. No reader then needs much memory, or much that is not its
    /// own.
    std::vector<std::vector<unsigned>> groups() const;
    SolutionPiece piece(const std::vector<unsigned> &group) const;

  private:
    std::shared_ptr<const Mesh> mesh;
    /// As in SolutionPiece, for the pool's nodes and owned cells.
    std::vector<std::vector<double>> values;
    std::vector<double> state;
  };
} // namespace Raspen::internal
