#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/internal/round_off.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  Bounds::Bounds(Vector lower, Vector upper)
    : lower(std::move(lower)), upper(std::move(upper)),
      sides(this->lower.size(), this->lower.communicator())
  {}

  void Bounds::project(Vector &u) const
  {
    for (std::size_t i = 0; !may_be_crossed && i < u.size(); ++i)
      u[i] = u[i] < lower[i] ? lower[i] : u[i] > upper[i] ? upper[i] : u[i];
  }

  Vector Bounds::sides_at(const Vector &u, const Vector &r) const
  {
    Vector result = sides;
    for (std::size_t i = 0; i < u.size(); ++i)
    {
      // Contacts without a force would cut the Jacobian's rows off from each other.
      const double noise = 16 * epsilon * weights[i] * std::abs(u[i]);
      result[i] = lower[i] == upper[i] || r[i] - weights[i] * (u[i] - lower[i]) > noise ? -1
                  : weights[i] * (u[i] - upper[i]) - r[i] > noise                       ? 1
                                                                                        : 0;
    }
    return result;
  }

  void Bounds::complement_on(const Vector &contacts, const Vector &u, Vector &r) const
  {
    for (std::size_t i = 0; i < u.size(); ++i)
      if (contacts[i] != 0 && std::isfinite(r[i]))
        r[i] = weights[i] * (u[i] - (contacts[i] < 0 ? lower[i] : upper[i]));
  }

  void Bounds::complement(const Vector &u, Vector &r)
  {
    if (is_frozen)
      return complement_on(sides, u, r);
    const Vector contacts = sides_at(u, r);
    is_settled = contacts == sides;
    complement_on(contacts, u, r);
  }

  void Bounds::take_weights(const SparseMatrix &jacobian)
  {
    weights = sides;
    for (unsigned row = 0; row < weights.size(); ++row)
    {
      const double entry = std::abs(jacobian.values()[jacobian.pattern().find(row, row)]);
      weights[row] = std::isfinite(entry) ? entry : 0;
    }

    // Where the equations degenerate, too large a weight does less harm than too small a one.
    const double largest = weights.max_norm();
    for (double &weight : weights)
      weight = weight > epsilon * largest ? weight : largest > 0 ? largest : 1;
    are_weights_due = false;
  }

  Vector Bounds::linearize(const Vector &u, const Vector &r, const SparseMatrix &jacobian)
  {
    if (are_weights_due)
      take_weights(jacobian);
    if (!is_frozen)
      sides = sides_at(u, r);
    is_settled = true;
    free_residual = r;
    if (free_jacobian)
      std::copy_n(jacobian.values(), jacobian.pattern().columns.size(),
                  free_jacobian->edit_values());
    else
      free_jacobian.emplace(jacobian.copy());
    return held_rows();
  }

  Vector Bounds::held_rows() const
  {
    Vector held = weights;
    for (std::size_t i = 0; i < held.size(); ++i)
      held[i] *= std::abs(sides[i]);
    return held;
  }

  Bounds::Prediction Bounds::predict(const Vector &u, const Vector &correction) const
  {
    Vector r = free_residual;
    free_jacobian->apply(correction, r);
    r.assign(1, free_residual, -1, r);
    Vector next;
    next.assign(1, u, -1, correction);
    Vector contacts = sides_at(next, r);
    complement_on(contacts, next, r);
    return {std::move(contacts), r.norm()};
  }

  Vector Bounds::nearest_sides(const Vector &u) const
  {
    Vector result = sides;
    for (std::size_t i = 0; i < u.size(); ++i)
      result[i] = upper[i] - u[i] < u[i] - lower[i] ? 1 : std::isfinite(lower[i]) ? -1 : 0;
    return result;
  }

  void Bounds::freeze(Vector given)
  {
    is_settled = is_settled && given == sides;
    sides = std::move(given);
    is_frozen = true;
  }

  MovedBounds::MovedBounds(Bounds *const given, const Vector &from, const double share)
    : bounds(share < 1 ? given : nullptr)
  {
    if (bounds == nullptr)
      return;
    lower.assign(1 - share, from, share, bounds->lower);
    upper.assign(1 - share, from, share, bounds->upper);
    lower.swap(bounds->lower);
    upper.swap(bounds->upper);
  }

  MovedBounds::~MovedBounds()
  {
    if (bounds == nullptr)
      return;
    lower.swap(bounds->lower);
    upper.swap(bounds->upper);
  }

  void hold_rows(SparseMatrix &matrix, const Vector &weights)
  {
    const SparsityPattern &pattern = matrix.pattern();
    double *const values = matrix.edit_values();
    for (unsigned row = 0; row < weights.size(); ++row)
      for (unsigned k = pattern.row_start[row]; weights[row] != 0 && k < pattern.row_start[row + 1];
           ++k)
        values[k] = pattern.columns[k] == row ? weights[row] : 0;
  }

  GlobalIndex n_contacts(const Vector &sides)
  {
    return sides.communicator().count(sides.size() - std::count(sides.begin(), sides.end(), 0.));
  }
} // namespace Raspen::internal
