#pragma once

#include <raspen/output/summary.h>

#include <string>
#include <vector>

// The contents of the result files that a Summary gives.

namespace Raspen::internal
{
  std::string summary_json(const Summary &summary);
  std::string history_csv(const Summary &summary);
  std::string solves_csv(const Summary &summary);
  std::string convergence_svg(const Summary &summary);

  /// Of a continuation: what was measured, against the constant.
  std::string path_svg(const Summary &summary);

  struct SweepRow
  {
    /// One for each swept name.
    std::vector<std::string> values;
    Summary summary;
  };

  std::string sweep_csv(const std::vector<std::string> &names, const std::vector<SweepRow> &rows);

  std::string sweep_svg(const std::vector<std::string> &names, const std::vector<SweepRow> &rows);
  std::string sweep_convergence_svg(const std::vector<std::string> &names,
                                    const std::vector<SweepRow> &rows);
} // namespace Raspen::internal
