#pragma once

#include <raspen/simulation/internal/run.h>
#include <raspen/simulation/internal/time_levels.h>

namespace Raspen::internal
{
  /// Keeps the mesh of a run in time fine where the solution needs that, and nowhere else. Without
  /// Adaptivity/Cycles it does nothing. All ranks call its functions.
  class AdaptiveMesh
  {
  public:
    /// Both must outlive it. Unless the run is resumed, this refines the mesh for its initial
    /// value.
    AdaptiveMesh(const Settings &settings, Run &run);

    /// Before a step: refines and coarsens for the newest level.
    void follow(TimeLevels &levels);

    /// Whether a step's solution has outrun the fine cells. If so the mesh is refined for it, and
    /// the step must be taken again.
    bool catch_up(const Vector &u, TimeLevels &levels);

  private:
    /// Cells whose error is below `coarsening` times the tolerance are to be merged. Nothing is
    /// marked unless an error that can be mended is above `trigger` times the tolerance.
    std::vector<Mark> marks_for(const Vector &u, double coarsening, double trigger);

    /// Returns whether the mesh has changed.
    bool adapt(const std::vector<Mark> &marks, TimeLevels *levels);

    const Settings &settings;
    Run &run;

    /// The widest range that each field has had, and the number of solves that this is from.
    std::vector<double> widest;
    std::size_t n_seen = 0;
  };
} // namespace Raspen::internal
