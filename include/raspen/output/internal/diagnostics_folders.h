#pragma once

#include <filesystem>
#include <string>

// The folders inside `diagnostics`. Solves and attempts count from 1.

namespace Raspen::internal
{
  std::string folder_of_attempt(std::size_t solve, std::size_t attempt);

  /// Removes what an earlier run wrote of the solves from this one on, which could be taken for
  /// this run's. Files of other names stay, and so do their folders. Throws Error.
  void remove_diagnostics(const std::filesystem::path &directory, std::size_t first_solve);
} // namespace Raspen::internal
