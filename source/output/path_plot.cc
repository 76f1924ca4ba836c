#include <raspen/base/internal/text.h>
#include <raspen/output/internal/plot.h>
#include <raspen/output/internal/reports.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  std::string path_svg(const Summary &summary)
  {
    std::vector<Chart> charts;
    const auto add = [&](const std::string &label, const auto &value_of) {
      const auto point_of = [&](const SolveRecord &solve) -> std::array<double, 2> {
        return {solve.value, solve.converged ? value_of(solve.measurements) : NAN};
      };
      Chart &chart = charts.emplace_back(Chart{"", {summary.series}, {label}, {{}}});
      for (const SolveRecord &solve : summary.solves)
        chart.curves[0].points.push_back(point_of(solve));
      for (const std::size_t k : summary.folds.value_or(std::vector<std::size_t>()))
        chart.curves.push_back(
          {"fold at " + short_text(summary.solves[k].value), {point_of(summary.solves[k])}});
    };

    // A resumed run may have other probes than it began with.
    const Measurements &last = summary.measurements;
    for (std::size_t k = 0; k < last.quantities.size(); ++k)
      add(last.quantities[k].label, [k](const Measurements &m) {
        return k < m.quantities.size() ? m.quantities[k].value : NAN;
      });
    for (std::size_t field = 0; field < last.minimum.size(); ++field)
      if (last.probes.empty())
        add("largest |" + summary.fields[field] + "|", [field](const Measurements &m) {
          return std::max(m.maximum[field], -m.minimum[field]);
        });
      else
        add(summary.fields[field] + " at the first probe", [field](const Measurements &m) {
          return m.probes.empty() ? NAN : m.probes[0].value[field];
        });
    return figure_svg(charts);
  }
} // namespace Raspen::internal
