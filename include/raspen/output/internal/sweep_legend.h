#pragma once

#include <raspen/output/internal/reports.h>

namespace Raspen::internal
{
  /// Whether the swept name at this position has more than one value.
  bool varies(const std::vector<SweepRow> &rows, std::size_t name);

  /// A label for each run, which says how it differs from the others in the swept names at these
  /// positions.
  std::vector<std::string> sweep_legend(const std::vector<std::string> &names,
                                        const std::vector<SweepRow> &rows,
                                        const std::vector<std::size_t> &positions);
} // namespace Raspen::internal
