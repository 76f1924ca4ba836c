#pragma once

#include <raspen/algebra/vector.h>

#include <algorithm>
#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// The exchange of a vector's entries with the ranks that read them. Entries are numbered rank by
  /// rank. A "ghosted" vector holds this rank's entries, then the ghosts in rising order.
  class Halo
  {
  public:
    /// `needed` may hold any indices, also owned ones and repeats. All ranks call this.
    Halo(const Communicator &ranks, std::size_t n_owned, std::vector<GlobalIndex> needed);
    ~Halo();

    const Communicator &communicator() const { return ranks; }
    std::size_t n_owned() const { return owned; }
    std::size_t size() const { return owned + ghosts.size(); }

    /// Between an entry's global index and its position in a ghosted vector.
    unsigned position(GlobalIndex index) const;
    GlobalIndex index(std::size_t position) const;

    /// The ghosted form of x: x itself on one rank, and otherwise `buffer`, filled.
    const Vector &read(const Vector &x, Vector &buffer) const;

    /// Adds the ghost entries, which are used up, to their owners' entries.
    void add_to_owners(std::vector<double> &ghost_entries, Vector &x) const;

  private:
    struct Plan;

    Communicator ranks;
    std::size_t owned;
    GlobalIndex first;
    std::vector<GlobalIndex> ghosts;
    std::unique_ptr<Plan> plan;
  };

  /// The rank that has an index, given Communicator::offsets().
  inline unsigned owner_of(const GlobalIndex index, const std::vector<GlobalIndex> &offsets)
  {
    return std::upper_bound(offsets.begin(), offsets.end(), index) - offsets.begin() - 1;
  }
} // namespace Raspen::internal
