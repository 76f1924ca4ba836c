#pragma once

#include <raspen/base/communicator.h>

#include <filesystem>
#include <functional>
#include <string>

namespace Raspen::internal
{
  /// Writes the header and then the text of each rank's items, rank after rank. Rank 0 holds only
  /// a part of that at a time. Throws Error. All ranks call this.
  void write_jointly(const std::filesystem::path &file, const Communicator &ranks,
                     const std::string &header, std::size_t n_items,
                     const std::function<std::string(std::size_t)> &text_of);
} // namespace Raspen::internal
