#pragma once

#include <raspen/space/internal/cell_data.h>

namespace Raspen::internal
{
  /// What a form depends on besides the cell and the solution.
  struct Moment
  {
    double time = 0;
    /// 0 in a steady run.
    double time_step = 0;
    /// For each cell, by point of the element's rule and variable. Where there is none, as on a
    /// coarser level, all is zero.
    const CellData *state = nullptr;
  };
} // namespace Raspen::internal
