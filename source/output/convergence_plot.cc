// The figures of a run and of a sweep.
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/plot.h>
#include <raspen/output/internal/reports.h>
#include <raspen/output/internal/sweep_legend.h>

#include <algorithm>
#include <map>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    Chart::Curve residuals_of(const SolveRecord &solve, const std::string &label)
    {
      Chart::Curve curve{label + (solve.converged ? "" : " (failed)"),
                         {{0, solve.initial_residual}}};
      const std::size_t n = solve.history.size();
      for (std::size_t k = 0; k < n; ++k)
        if (k % (n / 500 + 1) == 0 || k + 1 == n)
          curve.points.push_back({static_cast<double>(k + 1), solve.history[k].residual});
      return curve;
    }

    Chart residual_chart(const std::string &title)
    {
      return {title, {"outer iteration"}, {"|F(u)|", true}, {}};
    }

    std::optional<double> as_number(const std::string &text)
    {
      std::size_t length = 0;
      const std::optional<double> value = leading_number(text, length);
      return length == text.size() ? value : std::nullopt;
    }

    /// The first swept name that takes several values, all of them numbers; `n_names` if none does.
    std::size_t first_number(const std::vector<SweepRow> &rows, const std::size_t n_names)
    {
      for (std::size_t k = 0; k < n_names; ++k)
        if (varies(rows, k) && std::all_of(rows.begin(), rows.end(), [&](const SweepRow &row) {
              return as_number(row.values[k]).has_value();
            }))
          return k;
      return n_names;
    }

    /// Whether the value of one swept name settles that of another.
    bool is_in_step(const std::vector<SweepRow> &rows, const std::size_t leader,
                    const std::size_t follower)
    {
      std::map<std::string, std::string> seen;
      return std::all_of(rows.begin(), rows.end(), [&](const SweepRow &row) {
        return seen.emplace(row.values[leader], row.values[follower]).first->second ==
               row.values[follower];
      });
    }

    /// A number of each run, against the first swept number, with a curve for each choice of the
    /// names that are not in step with it.
    template <typename Value>
    Chart against_sweep(const std::vector<std::string> &names, const std::vector<SweepRow> &rows,
                        const Chart::Axis &y, const Value &value_of)
    {
      const std::size_t along = first_number(rows, names.size());
      const bool has_numbers = along < names.size();
      std::vector<std::size_t> others;
      for (std::size_t k = 0; k < names.size(); ++k)
        if (!has_numbers || !is_in_step(rows, along, k))
          others.push_back(k);
      const std::vector<std::string> labels = sweep_legend(names, rows, others);

      Chart chart{"", {has_numbers ? names[along] : "run"}, y, {}};
      std::map<std::string, std::size_t> places;
      std::vector<double> swept;
      std::vector<double> measured;
      for (std::size_t run = 0; run < rows.size(); ++run)
      {
        const auto [place, is_new] = places.emplace(labels[run], chart.curves.size());
        if (is_new)
          chart.curves.push_back({place->first, {}});
        swept.push_back(has_numbers ? *as_number(rows[run].values[along])
                                    : static_cast<double>(run + 1));
        if (!rows[run].summary.converged)
          continue;
        measured.push_back(static_cast<double>(value_of(rows[run].summary)));
        chart.curves[place->second].points.push_back({swept.back(), measured.back()});
      }
      chart.has_lines = has_numbers;
      // An error's slope is its order only if both axes are logarithmic.
      const bool shows_order =
        y.is_logarithmic &&
        std::all_of(swept.begin(), swept.end(), [](const double x) { return x > 0; });
      chart.x.is_logarithmic = has_numbers && (shows_order || grows_by_factors(swept));
      chart.y.is_logarithmic = y.is_logarithmic || spans_magnitudes(measured);
      for (Chart::Curve &curve : chart.curves)
        std::sort(curve.points.begin(), curve.points.end(),
                  [](const auto &a, const auto &b) { return a[0] < b[0]; });
      return chart;
    }
  } // namespace

  std::string convergence_svg(const Summary &summary)
  {
    constexpr std::size_t most = 7;
    Chart chart = residual_chart("|F(u)| under " + summary.method);
    for (const std::size_t k : evenly_spread(summary.solves.size(), most))
    {
      const SolveRecord &solve = summary.solves[k];
      chart.curves.push_back(residuals_of(
        solve, summary.series.empty() ? "" : summary.series + " = " + short_text(solve.value, 4)));
    }
    return figure_svg({chart});
  }

  std::string sweep_convergence_svg(const std::vector<std::string> &names,
                                    const std::vector<SweepRow> &rows)
  {
    std::vector<std::size_t> all(names.size());
    std::iota(all.begin(), all.end(), 0);
    const std::vector<std::string> labels = sweep_legend(names, rows, all);
    Chart chart = residual_chart("The last solve of each run");
    for (const std::size_t k : evenly_spread(rows.size(), Chart::most_curves))
      if (!rows[k].summary.solves.empty())
        chart.curves.push_back(residuals_of(rows[k].summary.solves.back(), labels[k]));
    return figure_svg({chart});
  }

  std::string sweep_svg(const std::vector<std::string> &names, const std::vector<SweepRow> &rows)
  {
    std::vector<Chart> charts;
    const auto add = [&](const Chart::Axis &y, const auto &value_of) {
      if (std::any_of(rows.begin(), rows.end(),
                      [&](const SweepRow &row) { return value_of(row.summary) > 0; }))
        charts.push_back(against_sweep(names, rows, y, value_of));
    };
    add({"subdomain solves"}, [](const Summary &summary) { return summary.work.subdomain_solves; });
    charts.push_back(against_sweep(names, rows, {"outer iterations"},
                                   [](const Summary &summary) { return summary.iterations; }));
    add({"error in L2", true}, [](const Summary &summary) {
      return summary.measurements.error ? summary.measurements.error->l2 : 0;
    });
    add({"seconds of the solve"}, [](const Summary &summary) { return summary.seconds.solve; });
    return figure_svg(charts);
  }
} // namespace Raspen::internal
