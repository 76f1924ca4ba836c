#pragma once

#include <raspen/base/internal/section.h>
#include <raspen/base/internal/types.h>
#include <raspen/solvers/internal/structure.h>
#include <raspen/solvers/nonlinear_system.h>

#include <optional>

namespace Raspen::internal
{
  enum class Cycle
  {
    v,
    w,
    full
  };

  /// What `fas` and Newton's `mg` share.
  struct CycleOptions : Section
  {
    Entry<Cycle> cycle{
      *this, "cycle", "v",
      Types::choice<Cycle>({{"v", Cycle::v}, {"w", Cycle::w}, {"full", Cycle::full}}),
      "A w cycle visits each coarser level twice. A full one starts on the coarsest, and takes a v "
      "cycle from each level on its way up."};
    Entry<std::optional<unsigned>> levels{
      *this, "levels", "auto", Types::optional(Types::integer(1, 64), "auto"),
      "The most levels, the finest among them. With auto there are at least two, and the coarsest "
      "has no more unknowns than coarsest, if the mesh halves that often."};
    Entry<unsigned> coarsest{*this, "coarsest", "1500", Types::integer(1), "See levels."};
  };

  /// The level below a system's that a cycle is to use, `depth` levels under the finest; null if
  /// none. A system that has no levels at all is refused, unless it is itself the coarsest of a
  /// mesh.
  CoarserLevel *level_below(NonlinearSystem &system, const CycleOptions &options, unsigned depth,
                            const std::string &method);
} // namespace Raspen::internal
