#pragma once

#include <raspen/dealii/internal/vector_entries.h>
#include <raspen/solvers/internal/bounds.h>
#include <raspen/space/internal/space.h>

namespace Raspen::internal
{
  /// A copy of a user's bounds. All ranks call its functions, which throw InputError. `dofs` are
  /// those of the owned unknowns, and `owned` is the DoFHandler's set as it now is.
  class DofBounds
  {
  public:
    DofBounds(const VectorEntries &lower, const VectorEntries &upper, const dealii::IndexSet &owned,
              const Communicator &ranks);

    /// `start` has the prescribed values, which must lie within the bounds.
    Bounds for_unknowns(const std::vector<GlobalIndex> &dofs, const dealii::IndexSet &owned,
                        const std::vector<unsigned> &prescribed, const Vector &start) const;

    /// Whether each field has a bound anywhere.
    std::vector<bool> fields_among(const std::vector<GlobalIndex> &dofs,
                                   const dealii::IndexSet &owned, const Space &space) const;

  private:
    void check_size(const dealii::IndexSet &owned) const;

    Communicator ranks;
    std::vector<double> lower;
    std::vector<double> upper;
  };
} // namespace Raspen::internal
