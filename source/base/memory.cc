#include <raspen/base/internal/cgroups.h>
#include <raspen/base/internal/memory.h>

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>

namespace Raspen::internal
{
  double memory_at_hand(const Communicator &ranks)
  {
    double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGE_SIZE));
    bytes = std::min(bytes, cgroup_limits().bytes);

    if (ranks.size() > 1)
    {
      MPI_Comm node = MPI_COMM_NULL;
      MPI_Comm_split_type(ranks.mpi(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
      bytes /= Communicator(node).size();
      MPI_Comm_free(&node);
    }

    for (const auto resource : {RLIMIT_AS, RLIMIT_DATA})
      if (rlimit limit{}; getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
    return ranks.sum(bytes);
  }

  double peak_memory_mb()
  {
    std::ifstream status("/proc/self/status");
    double kilobytes = 0;
    for (std::string word; status >> word;)
      if (word == "VmHWM:" && status >> kilobytes)
        break;
    return kilobytes / 1024;
  }
} // namespace Raspen::internal
