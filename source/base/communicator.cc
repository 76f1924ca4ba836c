#include <raspen/base/communicator.h>
#include <raspen/base/errors.h>
#include <raspen/base/internal/signals.h>

#include <deal.II/base/mpi.h>

#include <algorithm>
#include <limits>
#include <numeric>
#include <optional>

namespace Raspen
{
  namespace
  {
    template <typename T>
    void reduce(const Communicator &ranks, T *values, const std::size_t n, MPI_Datatype type,
                MPI_Op operation)
    {
      if (ranks.size() > 1)
        MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(n), type, operation, ranks.mpi());
    }
  } // namespace

  Communicator::Communicator(MPI_Comm communicator)
    : handle(communicator), own_rank(dealii::Utilities::MPI::this_mpi_process(communicator)),
      n_ranks(dealii::Utilities::MPI::n_mpi_processes(communicator))
  {}

  double Communicator::sum(double value) const
  {
    reduce(*this, &value, 1, MPI_DOUBLE, MPI_SUM);
    return value;
  }

  double Communicator::max(double value) const
  {
    reduce(*this, &value, 1, MPI_DOUBLE, MPI_MAX);
    return value;
  }

  GlobalIndex Communicator::count(GlobalIndex value) const
  {
    reduce(*this, &value, 1, MPI_UINT64_T, MPI_SUM);
    return value;
  }

  void Communicator::sum(std::vector<double> &values) const
  {
    reduce(*this, values.data(), values.size(), MPI_DOUBLE, MPI_SUM);
  }

  void Communicator::max(std::vector<double> &values) const
  {
    reduce(*this, values.data(), values.size(), MPI_DOUBLE, MPI_MAX);
  }

  std::vector<GlobalIndex> Communicator::offsets(const GlobalIndex share) const
  {
    std::vector<GlobalIndex> result(n_ranks + 1, 0);
    result[own_rank + 1] = share;
    reduce(*this, result.data(), result.size(), MPI_UINT64_T, MPI_SUM);
    std::partial_sum(result.begin(), result.end(), result.begin());
    return result;
  }

  std::vector<GlobalIndex> Communicator::unite(const std::vector<GlobalIndex> &own) const
  {
    std::vector<GlobalIndex> all = gather(own);
    std::sort(all.begin(), all.end());
    all.erase(std::unique(all.begin(), all.end()), all.end());
    broadcast(all);
    return all;
  }

  void Communicator::agree(const std::function<void()> &work) const
  {
    std::optional<Error> error;
    bool is_interruption = false;
    try
    {
      work();
    }
    catch (const internal::Interruption &interruption)
    {
      error = interruption;
      is_interruption = true;
    }
    catch (...)
    {
      error = describe(std::current_exception());
    }

    // An interruption comes first: a failure might be retried in its place.
    const auto precedence = static_cast<unsigned>(
      min(is_interruption ? own_rank : n_ranks + (error ? own_rank : n_ranks)));
    if (precedence == 2 * n_ranks)
      return;

    const unsigned first = precedence % n_ranks;
    std::string message = error ? error->what() : "";
    broadcast(message, first);
    if (precedence < n_ranks)
      throw internal::Interruption(message);
    const auto status =
      static_cast<ExitStatus>(count(own_rank == first ? static_cast<int>(error->status()) : 0));
    if (status == ExitStatus::bad_input)
      throw InputError(message);
    if (status == ExitStatus::solver_failed)
      throw NumericalFailure(message);
    throw Error(message);
  }

  Communicator::Messages Communicator::exchange_bytes(Messages messages) const
  {
    auto to_self = messages.extract(own_rank);
    Messages received = dealii::Utilities::MPI::some_to_some(handle, messages);
    received.insert(std::move(to_self));
    return received;
  }

  std::vector<char> Communicator::gather_bytes(const std::vector<char> &bytes) const
  {
    const std::vector<GlobalIndex> ends = offsets(bytes.size());
    if (ends.back() > static_cast<GlobalIndex>(std::numeric_limits<int>::max()))
      throw Error("more than 2 GB would have to be gathered on one rank; use a Schwarz method on "
                  "boxes, or multigrid");
    const std::vector<int> starts(ends.begin(), ends.end());
    std::vector<int> counts(n_ranks);
    std::transform(starts.begin() + 1, starts.end(), starts.begin(), counts.begin(),
                   std::minus<>());
    std::vector<char> all(is_root() ? ends.back() : 0);
    MPI_Gatherv(bytes.data(), counts[own_rank], MPI_BYTE, all.data(), counts.data(), starts.data(),
                MPI_BYTE, 0, handle);
    return all;
  }

  std::vector<unsigned> Communicator::owners_by_share(const std::vector<unsigned> &shares) const
  {
    // A double holds the share and the rank exactly.
    std::vector<double> claims(shares.size());
    for (std::size_t k = 0; k < shares.size(); ++k)
      claims[k] = 1. * shares[k] * n_ranks + (n_ranks - 1 - own_rank);
    max(claims);
    std::vector<unsigned> owners(shares.size());
    for (std::size_t k = 0; k < shares.size(); ++k)
      owners[k] = n_ranks - 1 - static_cast<GlobalIndex>(claims[k]) % n_ranks;
    return owners;
  }
} // namespace Raspen
