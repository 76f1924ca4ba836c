#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/dealii/internal/dof_bounds.h>

#include <deal.II/base/index_set.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  DofBounds::DofBounds(const VectorEntries &given_lower, const VectorEntries &given_upper,
                       const dealii::IndexSet &owned, const Communicator &ranks)
    : ranks(ranks)
  {
    ranks.agree([&] {
      for (const GlobalIndex dof : owned)
      {
        const double least = lower.emplace_back(given_lower[dof]);
        const double most = upper.emplace_back(given_upper[dof]);
        if (!(least <= most && least < HUGE_VAL && most > -HUGE_VAL))
          throw InputError("the bounds of DoF " + std::to_string(dof) +
                           " cross or leave it no value: they are " + short_text(least) + " and " +
                           short_text(most));
      }
    });

    // Such a number is meant for no bound, and would overflow.
    constexpr double huge = 1e150;
    std::replace_if(
      lower.begin(), lower.end(), [](const double value) { return value < -huge; }, -HUGE_VAL);
    std::replace_if(
      upper.begin(), upper.end(), [](const double value) { return value > huge; }, HUGE_VAL);
  }

  void DofBounds::check_size(const dealii::IndexSet &owned) const
  {
    if (ranks.any(owned.n_elements() != lower.size()))
      throw InputError(
        "the DoFs have changed since set_bounds(); call it again, or clear_bounds()");
  }

  Bounds DofBounds::for_unknowns(const std::vector<GlobalIndex> &dofs,
                                 const dealii::IndexSet &owned,
                                 const std::vector<unsigned> &prescribed, const Vector &start) const
  {
    check_size(owned);
    Bounds bounds(start, start);
    for (std::size_t i = 0; i < dofs.size(); ++i)
    {
      bounds.lower[i] = lower[owned.index_within_set(dofs[i])];
      bounds.upper[i] = upper[owned.index_within_set(dofs[i])];
    }

    const double slack = 1e-12 * start.max_norm();
    ranks.agree([&] {
      for (const unsigned i : prescribed)
      {
        if (start[i] < bounds.lower[i] - slack || start[i] > bounds.upper[i] + slack)
          throw InputError("the constraints give DoF " + std::to_string(dofs[i]) + " the value " +
                           short_text(start[i]) + ", which crosses its bounds " +
                           short_text(bounds.lower[i]) + " and " + short_text(bounds.upper[i]));
        bounds.lower[i] = -HUGE_VAL;
        bounds.upper[i] = HUGE_VAL;
      }
    });
    return bounds;
  }

  std::vector<bool> DofBounds::fields_among(const std::vector<GlobalIndex> &dofs,
                                            const dealii::IndexSet &owned, const Space &space) const
  {
    check_size(owned);
    std::vector<double> flags(space.n_fields(), 0.);
    for (std::size_t i = 0; i < dofs.size(); ++i)
      if (const std::size_t k = owned.index_within_set(dofs[i]);
          std::isfinite(lower[k]) || std::isfinite(upper[k]))
        flags[space.layout.field_of(i)] = 1;
    ranks.max(flags);
    return {flags.begin(), flags.end()};
  }
} // namespace Raspen::internal
