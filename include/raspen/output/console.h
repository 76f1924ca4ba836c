#pragma once

#include <ostream>

namespace Raspen
{
  /// Standard output on rank 0. On other ranks, and under --quiet, it shows nothing.
  std::ostream &console();

  void set_quiet(bool quiet);
} // namespace Raspen
