#pragma once

#include <cmath>
#include <filesystem>

namespace Raspen::internal
{
  /// What a container, Slurm or systemd allows. Where there is no limit, it is infinite.
  struct CgroupLimits
  {
    double bytes = HUGE_VAL;
    /// Processor time, in cores that are kept busy.
    double cores = HUGE_VAL;
  };

  /// The tightest limits of this process's control groups and their ancestors, of version 2 or 1.
  /// `root` holds proc/ and sys/.
  CgroupLimits cgroup_limits(const std::filesystem::path &root = "/");
} // namespace Raspen::internal
