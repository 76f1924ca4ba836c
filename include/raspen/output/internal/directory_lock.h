#pragma once

#include <raspen/base/communicator.h>

#include <cstddef>
#include <filesystem>
#include <memory>

namespace Raspen::internal
{
  /// Where a sweep puts the run of this number, counted from 1.
  std::filesystem::path directory_of_run(const std::filesystem::path &sweep, std::size_t number);

  /// Keeps other runs out of an output directory, and out of its directories run-N, while it lives.
  /// The lock is the kernel's, on the directory itself, so it ends with the process and leaves no
  /// file. On a file system without locks, nothing is kept out.
  class DirectoryLock
  {
  public:
    /// Makes the directory if need be. Throws InputError if it is in use, and Error if it cannot be
    /// made. All ranks call it.
    DirectoryLock(const std::filesystem::path &directory, const Communicator &ranks);

    /// Removes the directories that it has made, if they are still empty.
    ~DirectoryLock();

  private:
    class Claim;
    /// On rank 0.
    std::unique_ptr<Claim> claim;
  };
} // namespace Raspen::internal
