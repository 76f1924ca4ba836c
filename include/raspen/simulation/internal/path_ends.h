#pragma once

#include <raspen/output/summary.h>

// What shows that a path will never leave its range. Values of the constant that differ by at most
// the tolerance count as one.

namespace Raspen::internal
{
  /// Whether the constant has stood still over the last solves, as at a limit load.
  bool is_on_plateau(const Summary &summary, double tolerance);

  /// Whether the last fold is one that the path had passed before.
  bool repeats_fold(const Summary &summary, double tolerance);
} // namespace Raspen::internal
