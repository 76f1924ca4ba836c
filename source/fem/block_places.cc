#include <raspen/base/internal/sharing.h>
#include <raspen/base/internal/threads.h>
#include <raspen/fem/internal/block_places.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    constexpr std::size_t blocks_at_once = 512;
    constexpr std::size_t remembered = 8;

    /// Fills the bases and the numbers of some blocks, and returns their lists.
    std::vector<int> list_blocks(const BlockPlaces::Finder &finder, const std::size_t begin,
                                 const std::size_t end, const std::size_t per_block,
                                 unsigned *entries)
    {
      std::vector<int> lists;
      std::vector<unsigned> places(per_block);
      // The one that was used last comes first.
      std::vector<unsigned> recent;
      for (std::size_t block = begin; block < end; ++block)
      {
        std::optional<unsigned> base;
        auto known = recent.end();
        if (finder.match)
          known = std::find_if(recent.begin(), recent.end(), [&](const unsigned number) {
            return (base = finder.match(block, &lists[number * per_block])).has_value();
          });
        if (!base)
        {
          finder.find(block, places.data());
          base = places[0];
          for (unsigned &place : places)
            place -= *base;
          const auto *const relative = reinterpret_cast<const int *>(places.data());
          known = std::find_if(recent.begin(), recent.end(), [&](const unsigned number) {
            return std::equal(relative, relative + per_block, &lists[number * per_block]);
          });
          if (known == recent.end())
          {
            recent.resize(std::min(recent.size() + 1, remembered));
            *(known = recent.end() - 1) = lists.size() / per_block;
            lists.insert(lists.end(), relative, relative + per_block);
          }
        }
        std::rotate(recent.begin(), known, known + 1);
        entries[2 * block] = *base;
        entries[2 * block + 1] = recent[0];
      }
      lists.shrink_to_fit();
      return lists;
    }
  } // namespace

  BlockPlaces::BlockPlaces(const std::size_t n_blocks, const std::size_t per_block,
                           const std::function<Finder()> &make_finder)
    : per_block(per_block)
  {
    std::vector<unsigned> all(2 * n_blocks);
    std::vector<std::vector<int>> pieces((n_blocks + blocks_at_once - 1) / blocks_at_once);
    const auto end_of = [&](const std::size_t piece) {
      return std::min(n_blocks, (piece + 1) * blocks_at_once);
    };
    parallel_for(pieces.size(), [&](const std::size_t piece) {
      pieces[piece] =
        list_blocks(make_finder(), piece * blocks_at_once, end_of(piece), per_block, all.data());
    });

    std::size_t size = all.size();
    for (const std::vector<int> &piece : pieces)
      size += piece.size();
    all.reserve(size);
    for (std::size_t piece = 0; piece < pieces.size(); ++piece)
    {
      for (std::size_t block = piece * blocks_at_once; block < end_of(piece); ++block)
        all[2 * block + 1] += (all.size() - 2 * n_blocks) / per_block;
      all.insert(all.end(), pieces[piece].begin(), pieces[piece].end());
      pieces[piece] = std::vector<int>();
    }
    storage = shared_list(std::move(all));
    entries = storage->data();
    lists = reinterpret_cast<const int *>(entries + 2 * n_blocks);
  }
} // namespace Raspen::internal
