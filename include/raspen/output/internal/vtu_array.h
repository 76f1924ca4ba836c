#pragma once

#include <raspen/output/internal/files.h>

#include <functional>

namespace Raspen::internal
{
  enum class Packing
  {
    /// For computed numbers and indices, which hardly shrink while trying takes most of the time.
    stored,
    compressed
  };

  /// Appends the text of a binary DataArray, a block at a time. `fill(begin, end, bytes)` gives the
  /// items of a block.
  void append_array(WholeFile &file, std::size_t n_items, std::size_t item_size, Packing packing,
                    const std::function<void(std::size_t, std::size_t, void *)> &fill);
} // namespace Raspen::internal
