#include <raspen/base/errors.h>
#include <raspen/dealii/internal/vector_entries.h>

#include <deal.II/base/mpi.h>

#include <algorithm>
#include <functional>

namespace Raspen::internal
{
  namespace
  {
    using Take = std::function<void(GlobalIndex, double *)>;

    void list_entries(dealii::Vector<double> &vector, const Take &take)
    {
      for (std::size_t i = 0; i < vector.size(); ++i)
        take(i, &vector[i]);
    }

    void list_entries(dealii::LinearAlgebra::distributed::Vector<double> &vector, const Take &take)
    {
      // Ghosts that are not in use must stay zero.
      const auto &partitioner = *vector.get_partitioner();
      const unsigned n = partitioner.locally_owned_size() +
                         (vector.has_ghost_elements() ? partitioner.n_ghost_indices() : 0);
      for (unsigned k = 0; k < n; ++k)
        take(partitioner.local_to_global(k), vector.begin() + k);
    }

    void list_entries(dealii::TrilinosWrappers::MPI::Vector &vector, const Take &take)
    {
      const auto &map = vector.trilinos_partitioner();
      for (int k = 0; k < map.NumMyElements(); ++k)
        take(map.GID64(k), vector.begin() + k);
    }

    template <typename Block>
    void list_entries(dealii::BlockVectorBase<Block> &vector, const Take &take)
    {
      for (unsigned block = 0; block < vector.n_blocks(); ++block)
        list_entries(vector.block(block),
                     [&, first = vector.get_block_indices().block_start(block)](
                       const GlobalIndex i, double *value) { take(first + i, value); });
    }
  } // namespace

  VectorEntries::VectorEntries(const SolutionVector &vector, const dealii::IndexSet &owned,
                               const Communicator &ranks)
    : owned(owned), ranks(ranks), of_owned(owned.n_elements(), nullptr)
  {
    ranks.agree([&] {
      if (const std::size_t size = std::visit(
            [](const auto *given) -> std::size_t { return given->size(); }, vector.pointer);
          size != owned.size())
        throw InputError("the solution has " + std::to_string(size) +
                         " entries, and the DoFHandler " + std::to_string(owned.size()) + " DoFs");
      const Take take = [&](const GlobalIndex dof, double *value) {
        if (owned.is_element(dof))
          of_owned[owned.index_within_set(dof)] = value;
        else
          others.push_back({dof, value});
      };
      std::visit([&](auto *given) { list_entries(*given, take); }, vector.pointer);
      if (std::count(of_owned.begin(), of_owned.end(), nullptr) > 0)
        throw InputError(
          "the solution lacks some of the DoFHandler's locally_owned_dofs() on rank " +
          std::to_string(ranks.rank()));
    });
    std::sort(others.begin(), others.end(),
              [](const Entry &a, const Entry &b) { return a.dof < b.dof; });
  }

  void VectorEntries::update_others() const
  {
    if (!ranks.any(!others.empty()))
      return;
    dealii::IndexSet wanted(owned.size());
    for (const Entry &entry : others)
      wanted.add_index(entry.dof);
    wanted.compress();
    const std::vector<unsigned> owners =
      dealii::Utilities::MPI::compute_index_owner(owned, wanted, ranks.mpi());

    std::map<unsigned, std::vector<GlobalIndex>> questions;
    for (std::size_t k = 0; k < others.size(); ++k)
      questions[owners[k]].push_back(others[k].dof);
    std::map<unsigned, std::vector<double>> answers;
    for (const auto &[rank, dofs] : ranks.exchange(questions))
      for (const GlobalIndex dof : dofs)
        answers[rank].push_back((*this)[dof]);
    answers = ranks.exchange(answers);
    std::map<unsigned, std::size_t> n_taken;
    for (std::size_t k = 0; k < others.size(); ++k)
      *others[k].value = answers[owners[k]][n_taken[owners[k]]++];
  }
} // namespace Raspen::internal
