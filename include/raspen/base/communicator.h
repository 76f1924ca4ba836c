#pragma once

#include <mpi.h>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <string>
#include <type_traits>
#include <vector>

namespace Raspen
{
  /// The number of a cell, node or unknown among those of all ranks.
  using GlobalIndex = std::uint64_t;

  /// The ranks that share an object. With one rank it makes no MPI call, so any thread may use it.
  class Communicator
  {
  public:
    /// This process alone.
    Communicator() = default;
    explicit Communicator(MPI_Comm communicator);

    static Communicator world() { return Communicator(MPI_COMM_WORLD); }

    MPI_Comm mpi() const { return handle; }
    unsigned rank() const { return own_rank; }
    unsigned size() const { return n_ranks; }
    bool is_root() const { return own_rank == 0; }

    double sum(double value) const;
    double max(double value) const;
    double min(double value) const { return -max(-value); }
    GlobalIndex count(GlobalIndex value) const;
    bool any(bool value) const { return count(value ? 1 : 0) > 0; }

    /// Entry by entry, in place.
    void sum(std::vector<double> &values) const;
    void max(std::vector<double> &values) const;

    /// Where each rank's share starts in a numbering by rank, and after those the total.
    std::vector<GlobalIndex> offsets(GlobalIndex share) const;

    /// Gives all ranks one rank's string or std::vector.
    template <typename List>
    void broadcast(List &list, const unsigned from = 0) const
    {
      if (n_ranks == 1)
        return;
      list.resize(count(own_rank == from ? list.size() : 0));
      MPI_Bcast(list.data(), static_cast<int>(list.size() * sizeof(list[0])), MPI_BYTE,
                static_cast<int>(from), handle);
    }

    /// Runs `work`, which must not communicate. If it throws on any rank, all ranks throw the error
    /// of the lowest such rank. A stop on a signal goes before any other error.
    void agree(const std::function<void()> &work) const;

    /// Sends each list to the rank that is its key; returns the lists received, by sender.
    template <typename T>
    std::map<unsigned, std::vector<T>> exchange(const std::map<unsigned, std::vector<T>> &out) const
    {
      static_assert(std::is_trivially_copyable_v<T>);
      if (n_ranks == 1)
        return out;
      Messages messages;
      for (const auto &[rank, list] : out)
        messages[rank] = recast<char>(list);
      std::map<unsigned, std::vector<T>> in;
      for (const auto &[rank, bytes] : exchange_bytes(messages))
        in[rank] = recast<T>(bytes);
      return in;
    }

    /// On rank 0 the lists of all ranks, one after the other; elsewhere nothing.
    template <typename T>
    std::vector<T> gather(const std::vector<T> &list) const
    {
      static_assert(std::is_trivially_copyable_v<T>);
      return n_ranks == 1 ? list : recast<T>(gather_bytes(recast<char>(list)));
    }

    /// For each of some things, the rank that has the largest share of it; of several, the lowest.
    std::vector<unsigned> owners_by_share(const std::vector<unsigned> &shares) const;

    /// The numbers that any rank lists, each once and in rising order.
    std::vector<GlobalIndex> unite(const std::vector<GlobalIndex> &own) const;

  private:
    using Messages = std::map<unsigned, std::vector<char>>;

    template <typename To, typename From>
    static std::vector<To> recast(const std::vector<From> &from)
    {
      std::vector<To> to(from.size() * sizeof(From) / sizeof(To));
      if (!to.empty())
        std::memcpy(static_cast<void *>(to.data()), from.data(), to.size() * sizeof(To));
      return to;
    }

    Messages exchange_bytes(Messages messages) const;
    std::vector<char> gather_bytes(const std::vector<char> &bytes) const;

    MPI_Comm handle = MPI_COMM_SELF;
    unsigned own_rank = 0;
    unsigned n_ranks = 1;
  };
} // namespace Raspen
