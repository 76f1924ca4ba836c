#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace Raspen::internal
{
  unsigned n_threads();

  /// Whether this thread is one of several at work on a loop.
  bool inside_parallel_loop();

  /// Calls `work(i)` for i < n, sharing the calls among the threads as they fall idle. Inside such
  /// a call all loops are serial, so thread-local scratch space is safe.
  void parallel_for(std::size_t n, const std::function<void(std::size_t)> &work);

  /// The same for work of very unequal sizes, given the dearest first. Each thread takes the next
  /// as it falls idle.
  void parallel_in_order(const std::vector<std::size_t> &order,
                         const std::function<void(std::size_t)> &work);

  /// Long arrays are cut into pieces of this length, whatever the number of threads. Sums that are
  /// formed piece by piece therefore do not depend on that number.
  constexpr std::size_t piece_length = 4096;

  constexpr std::size_t n_pieces(const std::size_t length)
  {
    return (length + piece_length - 1) / piece_length;
  }

  /// Calls `work(begin, end)` on each piece of an array. A thread gets the same pieces each time,
  /// which keeps them in its cache.
  void for_pieces(std::size_t length, const std::function<void(std::size_t, std::size_t)> &work);
} // namespace Raspen::internal
