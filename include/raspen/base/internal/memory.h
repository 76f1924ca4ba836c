#pragma once

#include <raspen/base/communicator.h>

namespace Raspen::internal
{
  /// The bytes that the ranks may use together, going by their machines, their containers and their
  /// limits on addresses. All ranks call this.
  double memory_at_hand(const Communicator &ranks);

  /// The most that this process has held so far.
  double peak_memory_mb();
} // namespace Raspen::internal
