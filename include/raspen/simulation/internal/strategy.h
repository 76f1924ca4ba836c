// The methods that `auto` tries. doc/auto.md gives the reasons.

#pragma once

#include <raspen/simulation/internal/settings.h>

namespace Raspen::internal
{
  struct Stage
  {
    /// With the options that the user gave to `auto`.
    std::string method;
    /// See StoppingRule.
    unsigned patience = 0;
    /// Whether it is worth a try before a step in time or along a continuation is halved.
    bool is_quick = true;
    /// Whether it gets a second chance without coarser meshes, which may mislead.
    bool is_last_resort = false;
  };

  /// The usually fastest first. `dim` is 0 for a system without a mesh. All ranks call this.
  std::vector<Stage> plan_stages(const SolverInput &settings, NonlinearSystem &system,
                                 unsigned dim);

  /// The method with one more option, unless it has that already.
  std::string with_option(const std::string &method, const std::string &name,
                          const std::string &value);
} // namespace Raspen::internal
