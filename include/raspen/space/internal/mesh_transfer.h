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

    /// Takes what is missing from some integrals against the shape functions to the new mesh, and
    /// keeps its sum. `before` are those on the old mesh, and `after` those that the new one has
    /// instead. For degree 1 the result goes to the nodes nearby in proportion to `room`, which is
    /// positive.
    Vector loss(const Vector &before, const Vector &after, const Vector &room) const;

  private:
    const Space &from;
    const Space &to;
    Interpolation onto;
    Interpolation back;
  };
} // namespace Raspen::internal
