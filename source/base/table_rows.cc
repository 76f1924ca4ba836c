#include <raspen/base/errors.h>
#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/table_rows.h>
#include <raspen/base/internal/text.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal::Tables
{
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
        has_bare_blank |=
          line[line.find_last_not_of(' ', i)] != ',' && line[line.find_first_not_of(' ', i)] != ',';
    }
    return has_bare_blank || !has_comma ? ' ' : ',';
  }

  std::vector<std::string> cells_of(const std::string &line, const char separator)
  {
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
    std::replace(cell.begin(), cell.end(), ',', '.');
    const std::size_t first = cell.rfind('+', 0) == 0 ? 1 : 0;
    std::size_t length = 0;
    const std::optional<double> value =
      leading_number(std::string_view(cell).substr(first), length);
    return value && first + length == cell.size() && std::isfinite(*value) ? value : std::nullopt;
  }

  bool is_number(const std::string &cell)
  {
    return number_in(cell).has_value();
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

  bool starts_with_number(const std::string &cell)
  {
    const std::size_t first = cell.find_first_not_of("+-.,~<>=*?'$ ");
    if (first == std::string::npos || std::isdigit(static_cast<unsigned char>(cell[first])) == 0)
      return false;
    const std::size_t after = cell.find_first_not_of("0123456789", first);
    return after == std::string::npos || (cell[after] != '/' && cell[after] != '^');
  }

  std::string fault_of(const Row &row)
  {
    if (row.cells.size() != 2)
      return "two numbers are expected, not " + quote(row.text) +
             "; with decimal commas, separate them by ';'" +
             (row.cells.size() > 2
                ? ", and choose among more columns by their headers, as in table(FILE, T, cp)"
                : "");
    for (const std::string &cell : row.cells)
      if (!is_number(cell))
      {
        const bool has_only_digits_and_marks =
          !cell.empty() && cell.find_first_not_of("+-0123456789.,' ") == std::string::npos;
        const std::optional<ForeignCharacter> foreign = first_foreign_character(cell);
        return quote(cell) + " is not a finite number" +
               (has_only_digits_and_marks ? "; write it with nothing between thousands" : "") +
               (foreign ? ": " + foreign->complaint : "");
      }
    return "";
  }

} // namespace Raspen::internal::Tables
