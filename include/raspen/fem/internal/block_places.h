#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// Where some entries lie in an array.
  struct Places
  {
    unsigned operator[](const std::size_t k) const { return base + relative[k]; }
    Places operator+(const std::size_t k) const { return {base, relative + k}; }

    unsigned base;
    const int *relative;
  };

  /// As many places for each block of cells. On a regular mesh most blocks have those of a recent
  /// one, shifted. They then share its list, which stays in the cache.
  class BlockPlaces
  {
  public:
    /// What a thread uses for some consecutive blocks.
    struct Finder
    {
      std::function<void(std::size_t block, unsigned *places)> find;
      /// If given, a cheaper way: the base with which a known list is right for a block, if any.
      std::function<std::optional<unsigned>(std::size_t block, const int *relative)> match = {};
    };

    BlockPlaces() = default;
    BlockPlaces(std::size_t n_blocks, std::size_t per_block,
                const std::function<Finder()> &make_finder);

    Places operator[](const std::size_t block) const
    {
      return {entries[2 * block], lists + entries[2 * block + 1] * per_block};
    }

    /// Equal ones have the same, for as long as they live.
    const void *identity() const { return entries; }

  private:
    std::size_t per_block = 0;
    /// For each block its base and the number of its list, and then the lists.
    std::shared_ptr<const std::vector<unsigned>> storage;
    const unsigned *entries = nullptr;
    const int *lists = nullptr;
  };
} // namespace Raspen::internal
