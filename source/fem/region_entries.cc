// Where the entries of a Region's cell matrices go in the Jacobian.

#include <raspen/base/internal/sharing.h>
#include <raspen/base/internal/threads.h>
#include <raspen/fem/internal/region.h>

#include <algorithm>
#include <cstdint>
#include <utility>

namespace Raspen::internal
{
  class Region::EntryFinder
  {
  public:
    EntryFinder(const Region &region, const SparsityPattern &pattern)
      : region(region), pattern(pattern), begins(std::size_t(region.n_dofs) * n_lanes),
        lengths(begins), guesses(begins.size() * region.n_dofs, 0)
    {}

    void find(const std::size_t block, unsigned *offsets)
    {
      turn_to(block);
      const Numbering &numbering = region.numbering;
      const unsigned sink = pattern.columns.size();
      for_columns([&](const std::size_t slot, const std::size_t first_row, const std::size_t n_rows,
                      const Places columns) {
        for (std::size_t k = 0; k < n_rows; ++k)
        {
          const unsigned begin = begins[first_row + k];
          const unsigned length = lengths[first_row + k];
          const unsigned column = columns[k % n_lanes];
          // An entry mostly has the place in its row that it had in the last block.
          unsigned &guess = guesses[slot + k];
          if (length > 0 && (guess >= length || pattern.columns[begin + guess] != column))
            guess = column >= numbering.size() || numbering.is_fixed[column]
                      ? length
                      : pattern.find(positions[first_row + k], column) - begin;
          offsets[slot + k] = guess < length ? begin + guess : sink;
        }
        return true;
      });
    }

    std::optional<unsigned> match(const std::size_t block, const int *relative)
    {
      turn_to(block);
      if (!has_all_rows)
        return std::nullopt;
      const unsigned *const all = pattern.columns.data();
      const bool fits = for_columns([&](const std::size_t slot, const std::size_t first_row,
                                        const std::size_t n_rows, const Places columns) {
        unsigned misses = 0;
        for (std::size_t k = 0; k < n_rows; ++k)
          misses |=
            base + relative[slot + k] - begins[first_row + k] >= lengths[first_row + k] ? 1 : 0;
        for (std::size_t k = 0; misses == 0 && k < n_rows; k += n_lanes)
          for (unsigned lane = 0; lane < n_lanes; ++lane)
            misses |= all[base + relative[slot + k + lane]] ^ columns[lane];
        return misses == 0;
      });
      return fits ? std::optional(base) : std::nullopt;
    }

  private:
    void turn_to(const std::size_t block)
    {
      if (std::exchange(current, block) == block)
        return;
      const Numbering &numbering = region.numbering;
      const std::size_t n_cells = region.cell_list.size() - block * n_lanes;
      positions = region.unknowns[block];
      has_all_rows = true;
      for (std::size_t k = 0; k < begins.size(); ++k)
      {
        const unsigned row = positions[k];
        const bool has_row =
          k % n_lanes < n_cells && row < numbering.n_rows && !numbering.is_fixed[row];
        begins[k] = has_row ? pattern.row_start[row] : 0;
        lengths[k] = has_row ? pattern.row_start[row + 1] - begins[k] : 0;
        has_all_rows = has_all_rows && has_row;
      }
      base = pattern.find(positions[0], positions[0]);
    }

    /// Calls `work(first entry, first row, rows, columns by lane)` for each column of each test
    /// field, while it returns true.
    template <typename Work>
    bool for_columns(const Work &work) const
    {
      for (unsigned test = 0; test < region.n_fields; ++test)
      {
        const Field &field = region.fields[test];
        const std::size_t n_rows = std::size_t(field.shapes->n_shapes) * n_lanes;
        for (std::size_t j = 0; j < region.n_dofs; ++j)
          if (!work(region.first_entry(test, 0) + j * n_rows, field.first * n_lanes, n_rows,
                    positions + j * n_lanes))
            return false;
      }
      return true;
    }

    const Region &region;
    const SparsityPattern &pattern;
    std::size_t current = -1;
    Places positions{};
    /// The rows of those in the pattern; empty where there is none.
    std::vector<unsigned> begins;
    std::vector<unsigned> lengths;
    bool has_all_rows = false;
    /// The place of the block's first entry.
    unsigned base = 0;
    std::vector<unsigned> guesses;
  };

  void Region::locate_entries(const SparsityPattern &pattern)
  {
    // Like subdomains have the same lists and patterns, and so the same answer.
    std::vector<std::uintptr_t> key = {reinterpret_cast<std::uintptr_t>(unknowns.identity()),
                                       reinterpret_cast<std::uintptr_t>(&pattern), cell_list.size(),
                                       n_fields};
    for (const Field &field : fields)
      key.push_back(field.first);
    for (unsigned row = 0; row < numbering.n_rows; ++row)
      if (pattern.row_start[row + 1] == pattern.row_start[row] + 1 && numbering.is_fixed[row])
        key.push_back(row);
    static SharedObjects<std::vector<std::uintptr_t>, BlockPlaces> known;
    const std::size_t hash = key[0] ^ key[1] << 1U;
    const auto object = known.find(std::move(key), hash);
    std::call_once(object->is_made, [&] {
      object->value = BlockPlaces(n_blocks(), std::size_t(n_dofs) * n_dofs * n_lanes, [&] {
        const auto finder = std::make_shared<EntryFinder>(*this, pattern);
        return BlockPlaces::Finder{
          [finder](const std::size_t block, unsigned *offsets) { finder->find(block, offsets); },
          [finder](const std::size_t block, const int *list) {
            return finder->match(block, list);
          }};
      });
    });
    matrix_offsets = {object, &object->value};
    locate_constrained_entries(pattern);
  }

  void Region::locate_constrained_entries(const SparsityPattern &pattern)
  {
    entry_shares.assign(constrained_blocks.size(), {});
    parallel_for(entry_shares.size(), [&](const std::size_t block) {
      unsigned entry = 0;
      for (unsigned test = 0; is_constrained(block) && test < n_fields; ++test)
        for (std::size_t j = 0; j < n_dofs; ++j)
          for (unsigned k = 0; k < fields[test].shapes->n_shapes * n_lanes; ++k, ++entry)
          {
            const unsigned row = unknowns_of(block, test)[k];
            const unsigned column = unknowns_of(block, 0)[j * n_lanes + k % n_lanes];
            if (std::max(row, column) >= numbering.size() &&
                block * n_lanes + k % n_lanes < cell_list.size())
              numbering.for_entries(pattern, row, column,
                                    [&](const unsigned offset, const double weight) {
                                      entry_shares[block].push_back({entry, offset, weight});
                                    });
          }
    });
  }
} // namespace Raspen::internal
