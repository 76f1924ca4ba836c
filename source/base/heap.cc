#include <raspen/base/internal/heap.h>

#include <cstdint>
#include <cstdlib>
#include <fstream>

#ifdef __GLIBC__
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace Raspen::internal
{
  void use_huge_pages()
  {
#ifdef __GLIBC__
    // The range is only reserved, which does no harm unless addresses are rationed.
    constexpr int strict_accounting = 2;
    int overcommit = strict_accounting;
    rlimit addresses{};
    rlimit data{};
    std::ifstream("/proc/sys/vm/overcommit_memory") >> overcommit;
    getrlimit(RLIMIT_AS, &addresses);
    getrlimit(RLIMIT_DATA, &data);
    if (std::getenv("RASPEN_PLAIN_HEAP") != nullptr || overcommit == strict_accounting ||
        addresses.rlim_cur != RLIM_INFINITY || data.rlim_cur != RLIM_INFINITY)
      return;
    // A sanitizer's malloc has none of these options.
    if (mallopt(M_MMAP_MAX, 0) == 0)
      return;
    mallopt(M_TRIM_THRESHOLD, -1);
    mallopt(M_ARENA_MAX, 1);

    const std::size_t page = sysconf(_SC_PAGE_SIZE);
    const std::size_t size = sysconf(_SC_PHYS_PAGES) / 4 * 3 * page;
    if (char *const range = static_cast<char *>(std::malloc(size + page)))
    {
      madvise(range + (page - reinterpret_cast<std::uintptr_t>(range) % page), size, MADV_HUGEPAGE);
      std::free(range);
    }
#endif
  }
} // namespace Raspen::internal
