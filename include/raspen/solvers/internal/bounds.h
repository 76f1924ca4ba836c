#pragma once

#include <raspen/algebra/sparse_matrix.h>

#include <optional>

namespace Raspen::internal
{
  /// lower <= u <= upper, as complementarity conditions: r = F(u) - b is zero between the bounds,
  /// and at a bound it is the force that keeps u there. They hold where the natural residual
  ///
  ///     median(c (u - upper), r, c (u - lower))
  ///
  /// vanishes. The weights c, which are the Jacobian's diagonal, do not change its roots. An
  /// unknown is in contact, or active, if the median is not r. All ranks call these functions.
  class Bounds
  {
  public:
    /// An unknown without a bound has an infinite one.
    Bounds(Vector lower, Vector upper);

    /// Unless `may_be_crossed`.
    void project(Vector &u) const;

    /// For each unknown -1 in contact with its lower bound, 1 with its upper, and otherwise 0.
    Vector sides_at(const Vector &u, const Vector &r) const;

    /// Turns r into the natural residual.
    void complement(const Vector &u, Vector &r);

    /// Takes note of r and its Jacobian at u. Returns held_rows().
    Vector linearize(const Vector &u, const Vector &r, const SparseMatrix &jacobian);

    /// For hold_rows(): c where `sides` has a contact, and otherwise 0.
    Vector held_rows() const;

    struct Prediction
    {
      Vector sides;
      /// The norm of the natural residual.
      double residual;
    };

    /// At u - correction, by the last linearisation, which was at u.
    Prediction predict(const Vector &u, const Vector &correction) const;

    /// Contact with the nearer bound, wherever there is one.
    Vector nearest_sides(const Vector &u) const;

    /// Until thaw(), the residual and the Jacobian are the smooth ones of these contacts.
    void freeze(Vector given);
    void thaw() { is_frozen = false; }

    Vector lower;
    Vector upper;

    /// c. The next linearisation sets it if it is due.
    Vector weights;
    bool are_weights_due = true;

    /// Those of the last linearisation, or the frozen ones.
    Vector sides;

    /// Whether the last Jacobian has the contacts of the last residual.
    bool is_settled = false;

    /// Whether the Jacobian is singular unless something is in contact.
    bool holds_alone = false;

    /// Whether an iterate may lie outside. To project a solid's surface would crush the cells
    /// behind it, whereas Newton's step moves them along.
    bool may_be_crossed = false;

  private:
    void take_weights(const SparseMatrix &jacobian);
    void complement_on(const Vector &contacts, const Vector &u, Vector &r) const;

    bool is_frozen = false;

    /// As linearize() got them.
    Vector free_residual;
    std::optional<SparseMatrix> free_jacobian;
  };

  /// While it lives, the bounds have come only a share of their way from a state. So they move with
  /// a load that rises from there, also if the state lies outside them. They may be null.
  class MovedBounds
  {
  public:
    MovedBounds(Bounds *bounds, const Vector &from, double share);
    MovedBounds(const MovedBounds &) = delete;
    MovedBounds &operator=(const MovedBounds &) = delete;
    ~MovedBounds();

  private:
    Bounds *bounds;
    Vector lower;
    Vector upper;
  };

  /// Makes each row whose weight is not 0 that multiple of a unit row.
  void hold_rows(SparseMatrix &matrix, const Vector &weights);

  GlobalIndex n_contacts(const Vector &sides);
} // namespace Raspen::internal
