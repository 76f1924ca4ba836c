#pragma once

#include <optional>
#include <string>
#include <vector>

// The lines of a table's file.

namespace Raspen::internal::Tables
{
  /// A line that is not empty.
  struct Row
  {
    /// "file:line: ".
    std::string where;
    std::string text;
    char separator;
    std::vector<std::string> cells;
  };

  /// Semicolons or tabs separate where a line has any. Otherwise commas do, or else blanks.
  char separator_of(const std::string &line);

  /// Without the empty ones at either end.
  std::vector<std::string> cells_of(const std::string &line, char separator);

  std::string without_comment(const std::string &line);

  /// A point or a comma is taken for the decimal mark.
  std::optional<double> number_in(std::string cell);
  bool is_number(const std::string &cell);

  /// Such as "300 K" or "~5*", but not the headings "1/T" and "10^3 kg".
  bool starts_with_number(const std::string &cell);

  /// What keeps the row from being two numbers; empty if nothing does.
  std::string fault_of(const Row &row);

  /// The rows below the headers, each with the two numbers in these columns; one header alone goes
  /// with the first column. A row that has no value there is left out. Throws InputError.
  std::vector<Row> rows_in_columns(const std::string &text, const std::string &name,
                                   const std::vector<std::string> &headers);
} // namespace Raspen::internal::Tables
