#include <raspen/output/internal/csv_table.h>
#include <raspen/output/internal/plot.h>
#include <raspen/output/internal/spectrum_reports.h>

#include <algorithm>
#include <iterator>

namespace Raspen::internal
{
  std::string spectrum_csv(const SpectraByStep &spectra)
  {
    CsvTable table;
    for (const auto &[step, of_step] : spectra)
      for (unsigned long k = 0; k < of_step.size(); ++k)
      {
        std::vector<double> moduli;
        for (const std::complex<double> &value : of_step[k].ritz_values)
          moduli.push_back(std::abs(value));
        table.start_row();
        table.add("iteration", step);
        table.add("linear_solve", k + 1);
        table.add("ritz_values", static_cast<unsigned long>(moduli.size()));
        table.add("condition", of_step[k].condition);
        table.add("least_modulus", *std::min_element(moduli.begin(), moduli.end()));
        table.add("largest_modulus", *std::max_element(moduli.begin(), moduli.end()));
      }
    return table.text();
  }

  std::string ritz_values_csv(const SpectraByStep &spectra)
  {
    CsvTable table;
    for (const auto &[step, of_step] : spectra)
      for (unsigned long k = 0; k < of_step.size(); ++k)
        for (const std::complex<double> &value : of_step[k].ritz_values)
        {
          table.start_row();
          table.add("iteration", step);
          table.add("linear_solve", k + 1);
          table.add("real", value.real());
          table.add("imaginary", value.imag());
        }
    return table.text();
  }

  std::string spectrum_svg(const SpectraByStep &spectra, const std::string &method)
  {
    // Points have no dashes to tell them apart, only colours.
    constexpr std::size_t most_steps = 7;
    Chart plane{"Ritz values under " + method, {"real part"}, {"imaginary part"}, {}, false};
    for (const std::size_t k : evenly_spread(spectra.size(), most_steps))
    {
      const auto &[step, of_step] = *std::next(spectra.begin(), static_cast<std::ptrdiff_t>(k));
      Chart::Curve &curve = plane.curves.emplace_back();
      curve.label = "step " + std::to_string(step);
      for (const std::complex<double> &value : of_step.front().ritz_values)
        curve.points.push_back({value.real(), value.imag()});
    }

    Chart history{"", {"outer iteration"}, {"condition estimate"}, {}};
    Chart::Curve &curve = history.curves.emplace_back();
    std::vector<double> conditions;
    for (const auto &[step, of_step] : spectra)
    {
      conditions.push_back(of_step.front().condition);
      curve.points.push_back({static_cast<double>(step), conditions.back()});
    }
    history.y.is_logarithmic = spans_magnitudes(conditions);
    return figure_svg({plane, history});
  }
} // namespace Raspen::internal
