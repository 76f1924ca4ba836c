// Whether a checkpoint fits an input, and the vectors that a run takes from it. All ranks call
// these functions, which throw InputError.

#pragma once

#include <raspen/fem/internal/global_system.h>
#include <raspen/output/internal/checkpoint_files.h>
#include <raspen/simulation/internal/problem.h>
#include <raspen/simulation/internal/settings.h>

namespace Raspen::internal
{
  std::vector<Checkpoint::Setting> input_to_store(const Settings &settings);

  /// The checkpoint that --resume goes on from, if there is one. `series` is as in Summary.
  std::optional<StoredCheckpoint> checkpoint_to_resume(CheckpointFiles &files,
                                                       const Settings &settings,
                                                       const std::string &series,
                                                       std::vector<std::string> &warnings);

  /// Exactly as they were, the newest first.
  std::vector<Vector> resumed_vectors(const StoredCheckpoint &checkpoint,
                                      const GlobalSystem &system);

  /// Overwrites u by Model/Initial solution, if that is set. Dirichlet values stay.
  void take_initial_solution(const Settings &settings, Problem &problem, Vector &u,
                             std::vector<std::string> &warnings);
} // namespace Raspen::internal
