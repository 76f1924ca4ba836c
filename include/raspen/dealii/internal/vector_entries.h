#pragma once

#include <raspen/base/communicator.h>
#include <raspen/dealii/solution_vector.h>

#include <vector>

namespace Raspen::internal
{
  /// The entries that a user's vector stores on this rank, ghosts included. All ranks call its
  /// functions.
  class VectorEntries
  {
  public:
    /// Throws InputError unless it has the size of the set, and all its entries.
    VectorEntries(const SolutionVector &vector, const dealii::IndexSet &owned,
                  const Communicator &ranks);

    /// Of an owned DoF.
    double &operator[](const GlobalIndex dof) const
    {
      return *of_owned[owned.index_within_set(dof)];
    }

    /// Gives all other entries their owners' values.
    void update_others() const;

  private:
    struct Entry
    {
      GlobalIndex dof;
      double *value;
    };

    const dealii::IndexSet &owned;
    Communicator ranks;
    std::vector<double *> of_owned;
    /// In rising order.
    std::vector<Entry> others;
  };
} // namespace Raspen::internal
