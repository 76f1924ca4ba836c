// The figures of a run and of a sweep.
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/plot.h>
#include <raspen/output/internal/reports.h>

#include <algorithm>
#include <cmath>
#include <map>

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

    /// The k-th of at most `most` positions that are evenly spread over n.
    std::size_t spread(const std::size_t k, const std::size_t n, const std::size_t most)
    {
      return n <= most ? k : k * (n - 1) / (most - 1);
    }

    std::optional<double> as_number(const std::string &text)
    {
      std::size_t length = 0;
      const std::optional<double> value = leading_number(text, length);
      return length == text.size() ? value : std::nullopt;
    }

    /// A number of each run, against the first swept name whose values are numbers, with a curve
    /// for each choice of those that are not in step with it.
    template <typename Value>
    Chart against_sweep(const std::vector<std::string> &names, const std::vector<SweepRow> &rows,
                        const Chart::Axis &y, const Value &value_of)
    {
      std::size_t along = 0;
      while (along < names.size() &&
             !std::all_of(rows.begin(), rows.end(),
                          [&](const SweepRow &row) { return as_number(row.values[along]); }))
        ++along;
      const bool has_numbers = along < names.size();
      std::vector<bool> is_in_step(names.size(), true);
      std::map<std::string, const SweepRow *> first_with;
      for (const SweepRow &row : rows)
        for (std::size_t k = 0; has_numbers && k < names.size(); ++k)
          is_in_step[k] =
            is_in_step[k] &&
            first_with.emplace(row.values[along], &row).first->second->values[k] == row.values[k];

      Chart chart{"", {has_numbers ? names[along] : "run"}, y, {}};
      std::map<std::string, std::size_t> places;
      double least = HUGE_VAL;
      double most = -HUGE_VAL;
      for (std::size_t run = 0; run < rows.size(); ++run)
      {
        std::vector<std::string> label;
        for (std::size_t k = 0; k < names.size(); ++k)
          if (!is_in_step[k] || !has_numbers)
            label.push_back(names[k] + " = " + rows[run].values[k]);
        const auto [place, is_new] = places.emplace(join(label), chart.curves.size());
        if (is_new)
          chart.curves.push_back({place->first, {}});
        const double x =
          has_numbers ? *as_number(rows[run].values[along]) : static_cast<double>(run + 1);
        if (rows[run].summary.converged)
          chart.curves[place->second].points.push_back(
            {x, static_cast<double>(value_of(rows[run].summary))});
        least = std::min(least, x);
        most = std::max(most, x);
      }
      chart.has_lines = has_numbers;
      chart.x.is_logarithmic = has_numbers && least > 0 && (y.is_logarithmic || most > 50 * least);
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
    for (std::size_t k = 0; k < std::min(summary.solves.size(), most); ++k)
    {
      const SolveRecord &solve = summary.solves[spread(k, summary.solves.size(), most)];
      chart.curves.push_back(residuals_of(
        solve, summary.series.empty() ? "" : summary.series + " = " + short_text(solve.value, 4)));
    }
    return figure_svg({chart});
  }

  std::string sweep_convergence_svg(const std::vector<SweepRow> &rows)
  {
    Chart chart = residual_chart("The last solve of each run");
    for (std::size_t k = 0; k < std::min(rows.size(), Chart::most_curves); ++k)
      if (const SweepRow &row = rows[spread(k, rows.size(), Chart::most_curves)];
          !row.summary.solves.empty())
        chart.curves.push_back(residuals_of(row.summary.solves.back(), join(row.values)));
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
