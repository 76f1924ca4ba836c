#pragma once

#include <string>
#include <utility>
#include <vector>

namespace Raspen::internal
{
  /// Rows of named cells. Columns stand in the order of their first use, and may have gaps.
  class CsvTable
  {
  public:
    explicit CsvTable(std::vector<std::string> first_columns = {})
      : columns(std::move(first_columns))
    {}

    void start_row() { rows.emplace_back(); }

    /// A name that the row has already, as a constant named `residual` would, gets a further
    /// column.
    void add(const std::string &column, const std::string &text);
    void add(const std::string &column, double value);
    void add(const std::string &column, unsigned long count);

    std::string text() const;

  private:
    std::vector<std::string> columns;
    std::vector<std::vector<std::string>> rows;
  };
} // namespace Raspen::internal
