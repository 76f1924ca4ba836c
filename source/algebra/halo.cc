#include <raspen/algebra/internal/halo.h>

#include <deal.II/base/partitioner.h>

#include <algorithm>

namespace Raspen::internal
{
  struct Halo::Plan
  {
    Plan(const dealii::IndexSet &owned, const dealii::IndexSet &ghosts, MPI_Comm ranks)
      : partitioner(owned, ghosts, ranks), buffer(partitioner.n_import_indices())
    {}

    dealii::Utilities::MPI::Partitioner partitioner;
    std::vector<double> buffer;
    std::vector<MPI_Request> requests;
  };

  Halo::Halo(const Communicator &ranks, const std::size_t n_owned, std::vector<GlobalIndex> needed)
    : ranks(ranks), owned(n_owned)
  {
    const std::vector<GlobalIndex> offsets = ranks.offsets(n_owned);
    first = offsets[ranks.rank()];
    const auto is_owned = [&](const GlobalIndex i) { return first <= i && i < first + owned; };
    needed.erase(std::remove_if(needed.begin(), needed.end(), is_owned), needed.end());
    std::sort(needed.begin(), needed.end());
    ghosts.assign(needed.begin(), std::unique(needed.begin(), needed.end()));
    // deal.II's Partitioner cannot be empty.
    if (ranks.size() == 1 || offsets.back() == 0)
      return;

    dealii::IndexSet owned_set(offsets.back());
    owned_set.add_range(first, first + owned);
    dealii::IndexSet ghost_set(offsets.back());
    const std::vector<dealii::types::global_dof_index> narrow(ghosts.begin(), ghosts.end());
    ghost_set.add_indices(narrow.begin(), narrow.end());
    plan = std::make_unique<Plan>(owned_set, ghost_set, ranks.mpi());
  }

  Halo::~Halo() = default;

  unsigned Halo::position(const GlobalIndex index) const
  {
    if (first <= index && index < first + owned)
      return index - first;
    return owned + (std::lower_bound(ghosts.begin(), ghosts.end(), index) - ghosts.begin());
  }

  GlobalIndex Halo::index(const std::size_t position) const
  {
    return position < owned ? first + position : ghosts[position - owned];
  }

  const Vector &Halo::read(const Vector &x, Vector &buffer) const
  {
    if (!plan)
      return x;
    if (buffer.size() != size())
      buffer = Vector(size());
    const dealii::ArrayView<double> ghost_entries(buffer.data() + owned, ghosts.size());
    plan->partitioner.export_to_ghosted_array_start<double, dealii::MemorySpace::Host>(
      0, {x.data(), owned}, plan->buffer, ghost_entries, plan->requests);
    std::copy(x.begin(), x.end(), buffer.begin());
    plan->partitioner.export_to_ghosted_array_finish(ghost_entries, plan->requests);
    return buffer;
  }

  void Halo::add_to_owners(std::vector<double> &ghost_entries, Vector &x) const
  {
    if (!plan)
      return;
    constexpr auto add = dealii::VectorOperation::add;
    plan->partitioner.import_from_ghosted_array_start<double, dealii::MemorySpace::Host>(
      add, 0, ghost_entries, plan->buffer, plan->requests);
    plan->partitioner.import_from_ghosted_array_finish<double, dealii::MemorySpace::Host>(
      add, plan->buffer, {x.data(), owned}, ghost_entries, plan->requests);
  }
} // namespace Raspen::internal
