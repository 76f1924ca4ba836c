#include <raspen/base/internal/cgroups.h>

#include <algorithm>
#include <fstream>
#include <string>
#include <vector>

namespace Raspen::internal
{
  namespace
  {
    using Path = std::filesystem::path;

    /// A group and its ancestors. In a container, the hierarchy's top may be the group itself, and
    /// the others are then not there.
    std::vector<Path> lineage(const Path &top, const Path &group)
    {
      std::vector<Path> directories = {top};
      for (const Path &name : group.relative_path())
        directories.push_back(directories.back() / name);
      return directories;
    }

    /// No limit is written as "max" or as -1.
    double limit_in(const Path &file)
    {
      double limit = 0;
      return std::ifstream(file) >> limit && limit > 0 ? limit : HUGE_VAL;
    }

    double cores_in_version_2(const Path &group)
    {
      double quota = 0;
      double period = 0;
      return std::ifstream(group / "cpu.max") >> quota >> period && period > 0 ? quota / period
                                                                               : HUGE_VAL;
    }

    double cores_in_version_1(const Path &group)
    {
      const double period = limit_in(group / "cpu.cfs_period_us");
      return period < HUGE_VAL ? limit_in(group / "cpu.cfs_quota_us") / period : HUGE_VAL;
    }

    /// The group that /proc/self/cgroup names for a controller, in a line such as
    /// "4:cpu,cpuacct:/slurm/job_7". Version 2 has one line for all, with an empty name.
    Path group_of(const std::string &controller, const Path &root)
    {
      std::ifstream lines(root / "proc/self/cgroup");
      std::string number;
      std::string controllers;
      std::string group;
      while (std::getline(lines, number, ':') && std::getline(lines, controllers, ':') &&
             std::getline(lines, group))
        if (("," + controllers + ",").find("," + controller + ",") != std::string::npos)
          return group;
      return {};
    }
  } // namespace

  CgroupLimits cgroup_limits(const Path &root)
  {
    const auto groups = [&](const std::string &controller) {
      return lineage(root / "sys/fs/cgroup" / controller, group_of(controller, root));
    };
    CgroupLimits limits;
    for (const Path &group : groups(""))
    {
      limits.bytes = std::min(limits.bytes, limit_in(group / "memory.max"));
      limits.cores = std::min(limits.cores, cores_in_version_2(group));
    }
    for (const Path &group : groups("memory"))
      limits.bytes = std::min(limits.bytes, limit_in(group / "memory.limit_in_bytes"));
    for (const Path &group : groups("cpu"))
      limits.cores = std::min(limits.cores, cores_in_version_1(group));
    return limits;
  }
} // namespace Raspen::internal
