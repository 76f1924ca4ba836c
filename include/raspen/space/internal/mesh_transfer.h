#pragma once

#include <raspen/space/internal/interpolation.h>

namespace Raspen::internal
{
  /// From a mesh to one that was adapted from it. All ranks call its functions.
  class MeshTransfer
  {
  public:
    /// Both must outlive it.
    MeshTransfer(const Space &from, const Space &to)
      : from(from), to(to), onto(from, to), back(to, from)
    {}

    Vector interpolate(const Vector &u) const;

    /// Takes the integrals of what is stored against each shape function to the new mesh, and keeps
    /// their sum. Where cells were merged, the result is exact. Where they were halved it is
    /// `estimate`, the same integrals for the interpolated solution, with what that has lost there
    /// put back. For degree 1 that goes to the nodes in proportion to `room`, which is positive.
    Vector conserve(const Vector &amounts, const Vector &estimate, const Vector &room) const;

  private:
    const Space &from;
    const Space &to;
    Interpolation onto;
    Interpolation back;
  };
} // namespace Raspen::internal
