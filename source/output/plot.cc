#include <raspen/base/internal/text.h>
#include <raspen/output/internal/files.h>
#include <raspen/output/internal/plot.h>

#include <algorithm>
#include <cmath>
#include <sstream>

namespace Raspen::internal
{
  namespace
  {
    // The frame of a chart, in pixels.
    constexpr double left = 80;
    constexpr double right = 510;
    constexpr double top = 40;
    constexpr double bottom = 350;
    constexpr std::size_t height = 400;

    /// Distinct also for readers who confuse red and green. The second round is dashed.
    constexpr std::array<const char *, 7> colours = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                     "#e69f00", "#56b4e9", "#000000"};

    /// Maps values to pixels, between round numbers.
    class Scale
    {
    public:
      Scale(const Chart &chart, const unsigned direction, const double from, const double to)
        : is_logarithmic((direction == 0 ? chart.x : chart.y).is_logarithmic), from(from), to(to)
      {
        bool is_whole = true;
        for (const Chart::Curve &curve : chart.curves)
          for (const auto &point : curve.points)
            if (const double value = linear(point[direction]); std::isfinite(value))
            {
              low = std::min(low, value);
              high = std::max(high, value);
              is_whole = is_whole && value == std::round(value);
            }
        if (!(low <= high))
          low = high = 0;
        if (!is_logarithmic && low > 0 && low < high / 2)
          low = 0;
        if (!(high - low > 1e-9 * std::abs(high)))
          high = low + std::max(1., std::abs(low));
        const double decade = std::pow(10., std::floor(std::log10(high - low)) - 1);
        for (const double factor : {20, 10, 5, 2, 1})
          step = high - low <= 10 * decade * factor ? decade * factor : step;
        step = is_logarithmic || is_whole ? std::max(1., step) : step;
        low = step * std::floor(low / step);
        high = step * std::ceil(high / step);
      }

      double operator()(const double value) const { return pixel(linear(value)); }

      struct Tick
      {
        double pixel;
        std::string label;
      };

      std::vector<Tick> ticks() const
      {
        std::vector<Tick> result;
        for (int k = 0; k < 30 && low + (k - 0.5) * step < high; ++k)
        {
          const double value = step * (std::round(low / step) + k);
          if (!is_logarithmic || high - low > 2)
            result.push_back({pixel(value), (is_logarithmic ? "1e" : "") + short_text(value)});
          else
            // So few powers of ten are too few to read a value by.
            for (const double factor : {1., 2., 5.})
              if (const double place = value + std::log10(factor); place <= high)
                result.push_back({pixel(place), short_text(factor * std::pow(10., value))});
        }
        return result;
      }

    private:
      double linear(const double value) const { return is_logarithmic ? std::log10(value) : value; }
      double pixel(const double value) const
      {
        return from + (to - from) * (value - low) / (high - low);
      }

      bool is_logarithmic;
      double from;
      double to;
      double low = HUGE_VAL;
      double high = -HUGE_VAL;
      double step = 1;
    };

    void write(std::ostream &svg, const double x, const double y, const char *anchor,
               const std::string &text, const std::string &more = "")
    {
      svg << "<text x=\"" << x << "\" y=\"" << y << "\" text-anchor=\"" << anchor << "\"" << more
          << ">" << xml_text(text) << "</text>\n";
    }

    void draw(std::ostream &svg, const Chart &chart)
    {
      const Scale x(chart, 0, left, right);
      const Scale y(chart, 1, bottom, top);
      for (const auto &[pixel, label] : y.ticks())
      {
        svg << "<path d=\"M" << left << ' ' << pixel << 'H' << right << "\" stroke=\"#ddd\"/>\n";
        write(svg, left - 8, pixel + 4, "end", label);
      }
      for (const auto &[pixel, label] : x.ticks())
        write(svg, pixel, bottom + 18, "middle", label);
      svg << "<path d=\"M" << left << ' ' << top << 'V' << bottom << 'H' << right
          << "\" fill=\"none\" stroke=\"black\"/>\n";
      write(svg, (left + right) / 2, bottom + 38, "middle", chart.x.label);
      write(svg, -(top + bottom) / 2, 20, "middle", chart.y.label, " transform=\"rotate(-90)\"");
      write(svg, left, top - 14, "start", chart.title);

      for (std::size_t k = 0; k < std::min(chart.curves.size(), Chart::most_curves); ++k)
      {
        const Chart::Curve &curve = chart.curves[k];
        const std::string colour = colours[k % colours.size()];
        const std::string stroke = R"(" fill="none" stroke-width="2" stroke=")" + colour +
                                   (k < colours.size() ? "" : "\" stroke-dasharray=\"5 3") +
                                   "\"/>\n";
        std::ostringstream points;
        for (const auto &[along, up] : curve.points)
          if (std::isfinite(x(along) + y(up)))
          {
            points << x(along) << ',' << y(up) << ' ';
            if (curve.points.size() <= 50 || !chart.has_lines)
              svg << "<circle cx=\"" << x(along) << "\" cy=\"" << y(up) << R"(" r="3" fill=")"
                  << colour << "\"/>\n";
          }
        if (chart.has_lines)
          svg << "<polyline points=\"" << points.str() << stroke;
        if (curve.label.empty())
          continue;
        const double row = top + 12 + 20 * static_cast<double>(k);
        svg << "<path d=\"M" << right + 14 << ' ' << row - 4 << "h20" << stroke;
        write(svg, right + 40, row, "start", curve.label);
      }
    }
  } // namespace

  std::vector<std::size_t> evenly_spread(const std::size_t n, const std::size_t most)
  {
    std::vector<std::size_t> positions;
    for (std::size_t k = 0; k < std::min(n, most); ++k)
      positions.push_back(n <= most ? k : k * (n - 1) / (most - 1));
    return positions;
  }

  bool spans_magnitudes(const std::vector<double> &values)
  {
    const auto [least, most] = std::minmax_element(values.begin(), values.end());
    return !values.empty() && *least > 0 && *most > 20 * *least;
  }

  bool grows_by_factors(std::vector<double> values)
  {
    std::sort(values.begin(), values.end());
    values.erase(std::unique(values.begin(), values.end()), values.end());
    if (values.size() < 3)
      return spans_magnitudes(values);
    if (!(values.front() > 0 && values.back() >= 4 * values.front()))
      return false;

    // The widest gap between neighbours, as a share of either axis.
    double linear = 0;
    double logarithmic = 0;
    for (std::size_t k = 1; k < values.size(); ++k)
    {
      linear = std::max(linear, (values[k] - values[k - 1]) / (values.back() - values.front()));
      logarithmic = std::max(logarithmic, std::log(values[k] / values[k - 1]) /
                                            std::log(values.back() / values.front()));
    }
    return logarithmic < linear;
  }

  std::string figure_svg(const std::vector<Chart> &charts)
  {
    std::size_t longest = 0;
    for (const Chart &chart : charts)
      for (const Chart::Curve &curve : chart.curves)
        longest = std::max(longest, curve.label.size());
    std::ostringstream svg;
    svg << R"(<svg xmlns="http://www.w3.org/2000/svg" width=")" << 600 + 7 * longest
        << "\" height=\"" << height * charts.size()
        << R"(" font-family="sans-serif" font-size="13">)" << '\n'
        << R"(<rect width="100%" height="100%" fill="white"/>)" << '\n';
    for (std::size_t k = 0; k < charts.size(); ++k)
    {
      svg << "<g transform=\"translate(0 " << height * k << ")\">\n";
      draw(svg, charts[k]);
      svg << "</g>\n";
    }
    return svg.str() + "</svg>\n";
  }
} // namespace Raspen::internal
