#include <raspen/base/internal/text.h>
#include <raspen/output/internal/files.h>
#include <raspen/output/internal/reports.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <sstream>

namespace Raspen::internal
{
  namespace
  {
    // The frame of the plot, in pixels.
    constexpr double left = 70;
    constexpr double right = 500;
    constexpr double top = 40;
    constexpr double bottom = 350;

    /// Distinct also for readers who confuse red and green.
    constexpr std::array<const char *, 7> colours = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                     "#e69f00", "#56b4e9", "#000000"};

    struct Curve
    {
      std::string label;
      /// log10 of the residual at each iteration; not finite where it cannot be drawn.
      std::vector<double> heights;
    };

    /// A curve for each solve or, of a long series, for a few that are evenly spread.
    std::vector<Curve> curves_of(const Summary &summary)
    {
      const std::size_t n = std::min(summary.solves.size(), colours.size());
      std::vector<Curve> curves(n);
      for (std::size_t k = 0; k < n; ++k)
      {
        const SolveRecord &solve =
          summary.solves[n > 1 ? k * (summary.solves.size() - 1) / (n - 1) : 0];
        if (!summary.series.empty())
          curves[k].label = summary.series + " = " + short_text(solve.value, 4);
        if (!solve.converged)
          curves[k].label += " (failed)";
        curves[k].heights.push_back(std::log10(solve.initial_residual));
        for (const IterationReport &iteration : solve.history)
          curves[k].heights.push_back(std::log10(iteration.residual));
      }
      return curves;
    }

    /// 1, 2, 5, 10, ...: the first that cuts the range into at most ten parts.
    int tick_distance(const int range)
    {
      for (int decade = 1;; decade *= 10)
        for (const int factor : {1, 2, 5})
          if (range <= 10 * decade * factor)
            return decade * factor;
    }

    class Plot
    {
    public:
      explicit Plot(const std::vector<Curve> &curves)
      {
        double low = HUGE_VAL;
        double high = -HUGE_VAL;
        for (const Curve &curve : curves)
        {
          last_iteration = std::max(last_iteration, static_cast<int>(curve.heights.size()) - 1);
          for (const double height : curve.heights)
            if (std::isfinite(height))
            {
              low = std::min(low, height);
              high = std::max(high, height);
            }
        }
        lowest = low <= high ? static_cast<int>(std::floor(low)) : 0;
        highest = low <= high ? static_cast<int>(std::floor(high)) + 1 : 1;

        svg << R"(<svg xmlns="http://www.w3.org/2000/svg" width="660" height="400" )"
            << R"(font-family="sans-serif" font-size="13">)" << '\n'
            << R"(<rect width="660" height="400" fill="white"/>)" << '\n';
        draw_axes();
        for (std::size_t k = 0; k < curves.size(); ++k)
          draw(curves[k], k);
      }

      std::string finish(const std::string &title)
      {
        write(left, top - 14, "start", title);
        return svg.str() + "</svg>\n";
      }

    private:
      double x(const double iteration) const
      {
        return left + (right - left) * iteration / last_iteration;
      }
      double y(const double height) const
      {
        return bottom - (bottom - top) * (height - lowest) / (highest - lowest);
      }

      void write(const double at_x, const double at_y, const char *anchor, const std::string &text,
                 const char *colour = "black")
      {
        svg << "<text x=\"" << at_x << "\" y=\"" << at_y << "\" text-anchor=\"" << anchor
            << "\" fill=\"" << colour << "\">" << xml_text(text) << "</text>\n";
      }

      void draw_axes()
      {
        for (int power = highest; power >= lowest; power -= tick_distance(highest - lowest))
        {
          svg << "<path d=\"M" << left << ' ' << y(power) << 'H' << right
              << "\" stroke=\"#ddd\"/>\n";
          write(left - 8, y(power) + 4, "end", "1e" + std::to_string(power));
        }
        for (int iteration = 0; iteration <= last_iteration;
             iteration += tick_distance(last_iteration))
          write(x(iteration), bottom + 18, "middle", std::to_string(iteration));
        svg << "<path d=\"M" << left << ' ' << top << 'V' << bottom << 'H' << right
            << "\" fill=\"none\" stroke=\"black\"/>\n";
        write((left + right) / 2, bottom + 38, "middle", "outer iteration");
      }

      void draw(const Curve &curve, const std::size_t number)
      {
        std::ostringstream points;
        for (unsigned i = 0; i < curve.heights.size(); ++i)
          if (std::isfinite(curve.heights[i]))
          {
            points << x(i) << ',' << y(curve.heights[i]) << ' ';
            if (last_iteration <= 50)
              svg << "<circle cx=\"" << x(i) << "\" cy=\"" << y(curve.heights[i])
                  << "\" r=\"3\" fill=\"" << colours[number] << "\"/>\n";
          }
        svg << "<polyline points=\"" << points.str() << R"(" fill="none" stroke-width="2" stroke=")"
            << colours[number] << "\"/>\n";
        write(right + 14, top + 12 + 20 * static_cast<double>(number), "start", curve.label,
              colours[number]);
      }

      int last_iteration = 1;
      int lowest;
      int highest;
      std::ostringstream svg;
    };
  } // namespace

  std::string convergence_svg(const Summary &summary)
  {
    return Plot(curves_of(summary)).finish("|F(u)| under " + summary.method);
  }
} // namespace Raspen::internal
