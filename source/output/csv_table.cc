#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/csv_table.h>

#include <algorithm>
#include <cstdlib>

namespace Raspen::internal
{
  namespace
  {
    std::string escaped(std::string text)
    {
      // A spreadsheet would run text that starts like a formula.
      char *end = nullptr;
      std::strtod(text.c_str(), &end);
      if (*end != '\0' && text.find_first_of("=+-@\t\r") == 0)
        text.insert(0, "'");
      if (text.find_first_of(",;\"\n\r") == std::string::npos)
        return text;
      std::string result = "\"";
      for (const char c : text)
        result += c == '"' ? "\"\"" : std::string(1, c == '\n' ? ' ' : c);
      return result + '"';
    }
  } // namespace

  void CsvTable::add(const std::string &column, const std::string &text)
  {
    const std::size_t k = std::find(columns.begin(), columns.end(), column) - columns.begin();
    std::vector<std::string> &row = rows.back();
    if (k < row.size() && !row[k].empty())
      return add(column + "_", text);
    if (k == columns.size())
      columns.push_back(column);
    row.resize(columns.size());
    row[k] = escaped(text);
  }

  void CsvTable::add(const std::string &column, const double value)
  {
    add(column, exact_text(value));
  }

  void CsvTable::add(const std::string &column, const unsigned long count)
  {
    add(column, std::to_string(count));
  }

  std::string CsvTable::text() const
  {
    std::vector<std::string> header(columns.size());
    std::transform(columns.begin(), columns.end(), header.begin(), escaped);
    std::string result = join(header, ",") + "\n";
    for (std::vector<std::string> row : rows)
    {
      row.resize(columns.size());
      result += join(row, ",") + "\n";
    }
    return as_utf8(result);
  }
} // namespace Raspen::internal
