#include <raspen/base/errors.h>
#include <raspen/base/internal/spline.h>
#include <raspen/base/internal/text.h>

#include <algorithm>
#include <cmath>
#include <sstream>

namespace Raspen::internal
{
  namespace
  {
    /// Semicolons or tabs separate where a line has any. Otherwise commas do, or else blanks.
    char separator_of(const std::string &line)
    {
      for (const char c : {';', '\t'})
        if (line.find(c) != std::string::npos)
          return c;
      bool is_quoted = false;
      bool has_comma = false;
      bool has_bare_blank = false;
      for (std::size_t i = 1; i + 1 < line.size(); ++i)
      {
        is_quoted = is_quoted != (line[i - 1] == '"');
        has_comma |= !is_quoted && line[i] == ',';
        if (line[i] == ' ' && !is_quoted)
          has_bare_blank |= line[line.find_last_not_of(' ', i)] != ',' &&
                            line[line.find_first_not_of(' ', i)] != ',';
      }
      return has_bare_blank || !has_comma ? ' ' : ',';
    }

    /// Without the empty ones at either end.
    std::vector<std::string> cells_of(const std::string &line)
    {
      const char separator = separator_of(line);
      std::vector<std::string> cells(1);
      bool is_quoted = false;
      for (const char c : line)
        if (c == '"')
          is_quoted = !is_quoted;
        else if (c != separator || is_quoted)
          cells.back() += c;
        else if (!trim(cells.back()).empty() ||
                 (separator != ' ' && separator != '\t' && cells.size() > 1))
          cells.emplace_back();
      std::transform(cells.begin(), cells.end(), cells.begin(), trim);
      while (!cells.empty() && cells.back().empty())
        cells.pop_back();
      return cells;
    }

    std::optional<double> number_in(std::string cell)
    {
      if (cell.rfind("\xE2\x88\x92", 0) == 0)
        cell.replace(0, 3, "-"); // The typographic minus.
      std::replace(cell.begin(), cell.end(), ',', '.');
      const std::size_t first = cell.rfind('+', 0) == 0 ? 1 : 0;
      std::size_t length = 0;
      const std::optional<double> value =
        leading_number(std::string_view(cell).substr(first), length);
      return value && first + length == cell.size() && std::isfinite(*value) ? value : std::nullopt;
    }

    /// A spreadsheet's errors start like comments.
    std::string without_comment(const std::string &line)
    {
      const std::size_t start = line.find('#');
      for (const std::string_view error :
           {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"})
        if (start != std::string::npos && line.compare(start, error.size(), error) == 0)
          return line;
      return line.substr(0, start);
    }

    /// Such as 1,250, which may be a thousand times too large or too small.
    bool may_group_thousands(const std::string &cell)
    {
      const std::size_t comma = cell.find(',');
      const std::size_t first = cell.find_first_not_of("+-");
      return comma != std::string::npos && cell.size() == comma + 4 && comma > first &&
             comma <= first + 3 && cell[first] != '0' &&
             cell.find_first_of("eEdD") == std::string::npos;
    }
  } // namespace

  std::vector<Spline::Point> parse_table(const std::string &text, const std::string &name)
  {
    std::vector<Spline::Point> points;
    std::string doubtful;
    // The complaint about the last title, if that looks like a row whose first number is spoilt.
    std::string spoilt_row;
    bool has_point = false;
    bool has_decimal_comma = false;
    std::istringstream stream(text);
    unsigned number = 0;
    for (std::string line; std::getline(stream, line);)
    {
      const std::string where = name + ":" + std::to_string(++number) + ": ";
      line = trim(without_comment(line));
      if (line.find_first_not_of(",; \t\"") == std::string::npos)
        continue;
      const std::vector<std::string> cells = cells_of(line);
      std::vector<std::optional<double>> values(cells.size());
      std::transform(cells.begin(), cells.end(), values.begin(), number_in);
      // Titles may stand above the numbers. A line that starts like a number and has no letter is
      // none.
      const bool has_words = std::count_if(line.begin(), line.end(), [](const unsigned char c) {
                               return std::isalpha(c) != 0;
                             }) > 2;
      const bool all_numbers = std::all_of(values.begin(), values.end(),
                                           [](const auto &value) { return value.has_value(); });
      if (points.empty() && !all_numbers &&
          (has_words ||
           std::none_of(line.begin(), line.end(),
                        [](const unsigned char c) { return std::isdigit(c) != 0; }) ||
           std::isalpha(static_cast<unsigned char>(line[0])) != 0) &&
          !(cells.size() == 2 && values[0]))
      {
        spoilt_row = cells.size() == 2 && values[1]
                       ? where + quote(cells[0]) +
                           " is not a finite number; if this is a title, start it with '#'"
                       : "";
        continue;
      }
      if (!spoilt_row.empty())
        throw InputError(spoilt_row);
      if (cells.size() != 2)
        throw InputError(where + "two numbers are expected, not " + quote(line) +
                         "; with decimal commas, separate them by ';'");
      for (std::size_t k = 0; k < 2; ++k)
      {
        if (!values[k])
          throw InputError(where + quote(cells[k]) + " is not a finite number");
        has_point |= cells[k].find('.') != std::string::npos;
        has_decimal_comma |=
          cells[k].find(',') != std::string::npos && !may_group_thousands(cells[k]);
        if (doubtful.empty() && may_group_thousands(cells[k]))
          doubtful = where + quote(cells[k]);
      }

      points.push_back({*values[0], *values[1]});
      if (const std::size_t n = points.size();
          n > 1 && (points[n - 1].x == points[n - 2].x ||
                    (points[n - 1].x > points[n - 2].x) != (points[1].x > points[0].x)))
        throw InputError(where + "the first column must keep rising, or keep falling");
    }
    if (!doubtful.empty() && (has_point || !has_decimal_comma))
      throw InputError(doubtful + " may have a decimal comma or a comma between thousands; write "
                                  "it with a decimal point or without the comma");
    if (points.size() < 2)
      throw InputError(name +
                       ": a table needs at least two rows of two numbers, and no further columns");
    if (points[0].x > points[1].x)
      std::reverse(points.begin(), points.end());
    return points;
  }
} // namespace Raspen::internal
