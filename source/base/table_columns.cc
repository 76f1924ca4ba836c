// Two columns of a table, chosen by their headers.

#include <raspen/base/errors.h>
#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/table_rows.h>
#include <raspen/base/internal/text.h>

#include <algorithm>
#include <sstream>

namespace Raspen::internal::Tables
{
  namespace
  {
    using Cells = std::vector<std::string>;

    /// A unit in brackets belongs to the word before it.
    Cells words_of(const std::string &line)
    {
      Cells cells;
      std::ptrdiff_t depth = 0;
      for (const std::string &word : cells_of(line, ' '))
      {
        if (!cells.empty() && (depth > 0 || word[0] == '[' || word[0] == '('))
          cells.back() += " " + word;
        else
          cells.push_back(word);
        for (const char c : word)
          depth += c == '[' || c == '(' ? 1 : c == ']' || c == ')' ? -1 : 0;
      }
      return cells;
    }

    /// With the empty ones, which keep the others in their columns.
    Cells columns_of(const std::string &line, const char separator)
    {
      if (separator == ' ')
        return words_of(trim(line));
      Cells cells(1);
      bool is_quoted = false;
      for (const char c : line)
        if (c == '"')
          is_quoted = !is_quoted;
        else if (c == separator && !is_quoted)
          cells.emplace_back();
        else
          cells.back() += c;
      std::transform(cells.begin(), cells.end(), cells.begin(), trim);
      return cells;
    }

    /// Those that have the name: as it is or, failing that, in any letter case or with a unit.
    std::vector<std::size_t> places_of(const std::string &name, const Cells &headers)
    {
      std::vector<std::size_t> places;
      for (const bool drops_unit : {false, true})
        for (const bool drops_case : {false, true})
        {
          for (std::size_t k = 0; k < headers.size(); ++k)
            if (const std::string header =
                  drops_unit ? trim(headers[k].substr(0, headers[k].find_first_of("[(")))
                             : headers[k];
                drops_case ? same_name(header, name) : header == name)
              places.push_back(k);
          if (!places.empty())
            return places;
        }
      return places;
    }

    struct Header
    {
      /// A header in a comment may have another than the rows.
      char separator_in(const std::string &row) const
      {
        return separator != ' ' && row.find(separator) != std::string::npos
                 ? separator
                 : separator_of(trim(row));
      }

      char separator;
      Cells cells;
      std::vector<std::size_t> chosen = {};
    };

    /// Nothing unless the line has all the names. It may be written as a comment.
    std::optional<Header> header_in(const std::string &line, const std::string &where,
                                    const Cells &names)
    {
      const std::string text =
        trim(line).rfind('#', 0) == 0 ? trim(line).substr(1) : without_comment(line);
      for (const char separator : {';', '\t', ',', ' '})
      {
        Header header{separator, columns_of(text, separator)};
        if (header.cells.size() < 2)
          continue;
        if (names.size() == 1)
          header.chosen.push_back(
            std::find_if(header.cells.begin(), header.cells.end(),
                         [](const std::string &cell) { return !cell.empty(); }) -
            header.cells.begin());
        for (const std::string &name : names)
        {
          const std::vector<std::size_t> places = places_of(name, header.cells);
          if (places.size() > 1)
            throw InputError(where + "several columns are called " + quote(name));
          header.chosen.insert(header.chosen.end(), places.begin(), places.end());
        }
        return header.chosen.size() == 2 ? std::optional(header) : std::nullopt;
      }
      return std::nullopt;
    }

    bool is_data(const std::string &line)
    {
      const Cells cells = cells_of(line, separator_of(line));
      return cells.size() > 1 && 2 * std::count_if(cells.begin(), cells.end(), is_number) >
                                   static_cast<std::ptrdiff_t>(cells.size());
    }

    /// Nothing for a row without a value.
    std::optional<Row> row_in(const std::string &line, const std::string &where,
                              const Header &header)
    {
      const char separator = header.separator_in(line);
      Cells cells = columns_of(line, separator);
      std::vector<std::size_t> chosen = header.chosen;
      const auto filled = [](const Cells &list, const std::size_t end) {
        return static_cast<std::size_t>(
          std::count_if(list.begin(), list.begin() + static_cast<std::ptrdiff_t>(end),
                        [](const std::string &cell) { return !cell.empty(); }));
      };

      // Tabs that align the columns, or a separator at the end of some lines, leave empty cells.
      if (cells.size() != header.cells.size())
      {
        if (filled(cells, cells.size()) != filled(header.cells, header.cells.size()))
          throw InputError(where + quote(trim(line)) + " has " + std::to_string(cells.size()) +
                           " cells under " + std::to_string(header.cells.size()) +
                           " headers; with decimal commas, separate the cells by ';'");
        cells.erase(std::remove(cells.begin(), cells.end(), ""), cells.end());
        for (std::size_t &place : chosen)
          place = filled(header.cells, place);
      }
      if (cells[chosen[1]].empty())
        return std::nullopt;
      return Row{where, trim(line), separator, {cells[chosen[0]], cells[chosen[1]]}};
    }
  } // namespace

  std::vector<Row> rows_in_columns(const std::string &text, const std::string &name,
                                   const Cells &headers)
  {
    std::optional<Header> header;
    std::vector<std::string> titles;
    std::vector<Row> rows;
    std::istringstream stream(with_plain_minus(text));
    unsigned number = 0;
    for (std::string line; std::getline(stream, line);)
    {
      const std::string where = name + ":" + std::to_string(++number) + ": ";
      const std::string bare = trim(without_comment(line));
      const bool is_empty = bare.find_first_not_of(",; \t\"") == std::string::npos;

      // A title may mention the names too, so the last such line above the numbers counts.
      if (rows.empty() && (is_empty || !is_data(bare)))
        if (std::optional<Header> found = header_in(line, where, headers))
        {
          header = std::move(found);
          continue;
        }
      if (is_empty)
        continue;
      if (!header && is_data(bare))
        break;
      if (!header)
      {
        titles.push_back(join(cells_of(bare, '\t'), " "));
        continue;
      }

      // Such as a line of units.
      const Cells cells = cells_of(bare, header->separator_in(line));
      if (rows.empty() && std::none_of(cells.begin(), cells.end(), starts_with_number))
        continue;
      if (std::optional<Row> row = row_in(without_comment(line), where, *header))
      {
        if (const std::string fault = fault_of(*row); !fault.empty())
          throw InputError(where + fault);
        rows.push_back(std::move(*row));
      }
    }

    if (!header)
      throw InputError(name + ": no line above the numbers has the header" +
                       (headers.size() > 1 ? "s " + quote(headers[0]) + " and " : " ") +
                       quote(headers.back()) +
                       (titles.empty() ? "" : "; it has " + quote(join(titles, "', '"))));
    if (header->chosen[0] == header->chosen[1])
      throw InputError(name + ": " + quote(headers.back()) +
                       " is the column of the argument too; name both, as in table(FILE, T, cp)");
    return rows;
  }
} // namespace Raspen::internal::Tables
