#include <raspen/base/errors.h>
#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/spline.h>
#include <raspen/base/internal/table_rows.h>
#include <raspen/base/internal/text.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <sstream>

namespace Raspen::internal
{
  using namespace Tables;

  namespace
  {
    // Titles and headings.

    std::size_t n_digits(const std::string &text)
    {
      return std::count_if(text.begin(), text.end(),
                           [](const unsigned char c) { return std::isdigit(c) != 0; });
    }

    std::size_t n_letters(const std::string &text)
    {
      return std::count_if(text.begin(), text.end(),
                           [](const unsigned char c) { return std::isalpha(c) != 0; });
    }

    /// Whether a line above the first numbers is text at all.
    bool may_be_title(const Row &row)
    {
      const bool has_words = n_letters(row.text) > 2 || n_digits(row.text) == 0 ||
                             std::isalpha(static_cast<unsigned char>(row.text[0])) != 0;
      return has_words && !std::all_of(row.cells.begin(), row.cells.end(), Tables::is_number) &&
             !(row.cells.size() == 2 && Tables::is_number(row.cells[0]));
    }

    bool may_be_data(const Row &row)
    {
      const std::vector<std::string> &cells = row.cells;
      if (cells.size() < 2)
        return row.separator != ' ' && !cells.empty() && starts_with_number(cells[0]);
      // Blanks also separate the words of a sentence, which may well hold a number.
      if (row.separator == ' ' && cells.size() > 2)
      {
        const std::size_t n = std::count_if(cells.begin(), cells.end(), starts_with_number);
        return n >= 2 && (starts_with_number(cells[0]) || 2 * n >= cells.size());
      }
      // Headings such as "x1" and "x2" have a digit each, and units may have more.
      const bool is_mostly_digits =
        n_digits(cells[0]) > 0 && n_digits(cells[1]) > 0 &&
        row.text.find_first_of("[^") == std::string::npos &&
        n_digits(row.text) >= std::max<std::size_t>(3, n_letters(row.text));
      return starts_with_number(cells[0]) || Tables::is_number(cells[1]) || is_mostly_digits;
    }

    /// The line just above the first numbers may be a row that is spoilt, and not a heading.
    void check_heading(Row heading, const Row &first)
    {
      if (first.separator != ' ' && heading.text.find(first.separator) != std::string::npos)
      {
        heading.separator = first.separator;
        heading.cells = cells_of(heading.text, first.separator);
      }
      if (may_be_data(heading))
        throw InputError(heading.where + fault_of(heading) +
                         "; if this is a title, start it with '#'");
    }

    /// Those below the titles, each of two numbers.
    std::vector<Row> rows_of(const std::string &text, const std::string &name)
    {
      std::vector<Row> rows;
      std::optional<Row> heading;
      std::istringstream stream(with_plain_minus(text));
      unsigned number = 0;
      for (std::string line; std::getline(stream, line);)
      {
        ++number;
        line = trim(without_comment(line));
        if (line.find_first_not_of(",; \t\"") == std::string::npos)
          continue;
        const char separator = separator_of(line);
        Row row{name + ":" + std::to_string(number) + ": ", line, separator,
                cells_of(line, separator)};
        if (rows.empty() && may_be_title(row))
        {
          heading = std::move(row);
          continue;
        }
        if (rows.empty() && heading)
          check_heading(*heading, row);
        if (const std::string fault = fault_of(row); !fault.empty())
          throw InputError(row.where + fault);
        rows.push_back(std::move(row));
      }
      return rows;
    }

    // Points and commas.

    enum class Mark
    {
      none,
      point,
      comma
    };

    /// One that ends a number, as in "5.", says nothing about the others.
    Mark mark_of(const std::string &cell)
    {
      const std::size_t k = cell.find_first_of(".,");
      if (k == std::string::npos || k + 1 == cell.size())
        return Mark::none;
      return cell[k] == '.' ? Mark::point : Mark::comma;
    }

    /// Such as 1,250 or 1.250, which may be a thousand times too large or too small.
    bool may_group_thousands(const std::string &cell)
    {
      const std::size_t mark = cell.find_first_of(".,");
      const std::size_t first = cell.find_first_not_of("+-");
      return mark != std::string::npos && cell.size() == mark + 4 && mark > first &&
             mark <= first + 3 && cell[first] != '0' &&
             cell.find_first_of("eEdD") == std::string::npos;
    }

    /// The marks that can only be decimal ones.
    std::set<Mark> decimal_marks(const std::vector<Row> &rows, const unsigned column)
    {
      std::set<Mark> marks;
      for (const Row &row : rows)
        if (!may_group_thousands(row.cells[column]))
          marks.insert(mark_of(row.cells[column]));
      marks.erase(Mark::none);
      return marks;
    }

    /// Whether a whole number next to the cell is nearer to a thousand times its value, as 950 is
    /// to 1.200.
    bool neighbours_suggest_thousands(const std::vector<Row> &rows, const std::size_t row,
                                      const unsigned column)
    {
      const auto size = [&](const std::size_t k) {
        return std::abs(number_in(rows[k].cells[column]).value_or(0));
      };
      for (std::size_t k = row > 0 ? row - 1 : 0; k <= row + 1 && k < rows.size(); ++k)
        if (mark_of(rows[k].cells[column]) == Mark::none && size(k) < 1000 &&
            size(k) > std::sqrt(1000.) * size(row))
          return true;
      return false;
    }

    /// A mark that may group thousands is a decimal one if that is the only decimal mark of its
    /// column or, if that shows none, of the other. If neither does, a point is one by custom,
    /// though less surely between semicolons, which go with decimal commas.
    void check_marks(const std::vector<Row> &rows)
    {
      const std::array<std::set<Mark>, 2> own = {decimal_marks(rows, 0), decimal_marks(rows, 1)};
      for (std::size_t k = 0; k < rows.size(); ++k)
        for (unsigned column = 0; column < 2; ++column)
        {
          const std::string &cell = rows[k].cells[column];
          if (!may_group_thousands(cell))
            continue;
          const Mark mark = mark_of(cell);
          const std::set<Mark> &shown = own[own[column].empty() ? 1 - column : column];
          const bool is_decimal =
            shown.empty() ? mark == Mark::point && !(rows[k].separator == ';' &&
                                                     neighbours_suggest_thousands(rows, k, column))
                          : shown == std::set<Mark>{mark};
          if (is_decimal)
            continue;
          const std::string name = mark == Mark::point ? "point" : "comma";
          throw InputError(rows[k].where + quote(cell) + " may have a decimal " + name + " or a " +
                           name +
                           " between thousands; write the table with decimal points, ',' between "
                           "the cells and nothing between thousands");
        }
    }

    /// A comma cannot separate the cells of one row and mark the decimals in the next.
    void check_separators(const std::vector<Row> &rows)
    {
      const auto split_at_comma =
        std::find_if(rows.begin(), rows.end(), [](const Row &row) { return row.separator == ','; });
      if (split_at_comma == rows.end())
        return;
      for (const Row &row : rows)
        if (row.separator == ';' ||
            (row.separator != ',' &&
             (mark_of(row.cells[0]) == Mark::comma || mark_of(row.cells[1]) == Mark::comma)))
          throw InputError(row.where + "the cells of " + quote(row.text) +
                           " are not separated as those of " + quote(split_at_comma->text) +
                           " are; use one separator, and nothing between thousands");
    }
  } // namespace

  std::vector<Spline::Point> parse_table(const std::string &text, const std::string &name,
                                         const std::vector<std::string> &columns)
  {
    const std::vector<Row> rows =
      columns.empty() ? rows_of(text, name) : rows_in_columns(text, name, columns);
    check_separators(rows);
    check_marks(rows);

    std::vector<Spline::Point> points;
    for (const Row &row : rows)
    {
      points.push_back({number_in(row.cells[0]).value_or(0), number_in(row.cells[1]).value_or(0)});
      if (const std::size_t n = points.size();
          n > 1 && (points[n - 1].x == points[n - 2].x ||
                    (points[n - 1].x > points[n - 2].x) != (points[1].x > points[0].x)))
        throw InputError(
          row.where +
          (columns.size() > 1 ? "the column " + quote(columns[0]) : "the first column") +
          " must keep rising, or keep falling, but " + quote(row.cells[0]) + " follows " +
          quote(rows[n - 2].cells[0]));
    }
    if (points.size() < 2)
      throw InputError(name + ": a table needs at least two rows of two numbers" +
                       (columns.empty() ? ", and no further columns" : ""));
    if (points[0].x > points[1].x)
      std::reverse(points.begin(), points.end());
    return points;
  }
} // namespace Raspen::internal
