#include <raspen/output/internal/sweep_legend.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    /// Without its section, unless that tells it from another.
    std::string short_name(const std::vector<std::string> &names, const std::size_t k)
    {
      const auto entry_of = [](const std::string &name) {
        return name.substr(name.rfind('/') + 1);
      };
      const auto is_alike = [&](const std::string &name) {
        return entry_of(name) == entry_of(names[k]);
      };
      return std::count_if(names.begin(), names.end(), is_alike) > 1 ? names[k]
                                                                     : entry_of(names[k]);
    }

    /// Leaves out a long start or end that all texts share, such as a method's other options.
    /// Options and arguments stay whole.
    void drop_shared_ends(std::vector<std::string> &texts)
    {
      constexpr std::size_t shortest_dropped = 12;
      const std::string first = texts.front();

      std::size_t start = first.size();
      for (const std::string &text : texts)
        start = std::min<std::size_t>(
          start, std::mismatch(first.begin(), first.end(), text.begin(), text.end()).first -
                   first.begin());
      while (start > 0 && first[start - 1] != '(' && first[start - 1] != ',')
        --start;

      std::size_t end = first.size();
      for (const std::string &text : texts)
      {
        const std::size_t shared =
          std::mismatch(first.rbegin(), first.rend(), text.rbegin(), text.rend()).first -
          first.rbegin();
        end = std::min({end, shared, text.size() - start});
      }
      while (end > 0 && first[first.size() - end] != ')' && first[first.size() - end] != ',')
        --end;

      for (std::string &text : texts)
      {
        if (end >= shortest_dropped)
          text = text.substr(0, text.size() - end) + "...";
        if (start >= shortest_dropped)
          text = "..." + text.substr(start);
      }
    }
  } // namespace

  bool varies(const std::vector<SweepRow> &rows, const std::size_t name)
  {
    return std::any_of(rows.begin(), rows.end(), [&](const SweepRow &row) {
      return row.values[name] != rows.front().values[name];
    });
  }

  std::vector<std::string> sweep_legend(const std::vector<std::string> &names,
                                        const std::vector<SweepRow> &rows,
                                        const std::vector<std::size_t> &positions)
  {
    std::vector<std::string> labels(rows.size());
    for (const std::size_t k : positions)
    {
      if (!varies(rows, k))
        continue;
      std::vector<std::string> values;
      for (const SweepRow &row : rows)
        values.push_back(row.values[k]);
      drop_shared_ends(values);
      const std::string name = short_name(names, k);
      for (std::size_t run = 0; run < rows.size(); ++run)
        labels[run] += (labels[run].empty() ? "" : ", ") + name + " = " + values[run];
    }
    return labels;
  }
} // namespace Raspen::internal
