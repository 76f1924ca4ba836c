#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/reports.h>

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

    /// Rows of named cells. Columns stand in the order of their first use, and may have gaps.
    class Table
    {
    public:
      explicit Table(std::vector<std::string> first_columns = {})
        : columns(std::move(first_columns))
      {}

      void start_row() { rows.emplace_back(); }

      /// A name that the row has already, as a constant named `residual` would, gets a further
      /// column.
      void add(const std::string &column, const std::string &text)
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

      void add(const std::string &column, const double value) { add(column, exact_text(value)); }
      void add(const std::string &column, const unsigned long count)
      {
        add(column, std::to_string(count));
      }

      void add_outcome(const bool converged, const unsigned long iterations, const Work &work)
      {
        add("converged", converged ? "true" : "false");
        add("iterations", iterations);
        add("linear_iterations", work.linear_iterations);
        add("subdomain_solves", work.subdomain_solves);
      }

      void add_errors_and_quantities(const Measurements &measured)
      {
        for (const auto &[label, value] : measured.quantities)
          add(label, value);
        if (!measured.error)
          return;
        add("error_l2", measured.error->l2);
        add("error_h1", measured.error->h1);
        add("error_nodal", measured.error->nodal);
      }

      std::string text() const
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

    private:
      std::vector<std::string> columns;
      std::vector<std::vector<std::string>> rows;
    };
  } // namespace

  std::string history_csv(const Summary &summary)
  {
    Table table({"solve", "iteration", "residual", "update", "step_length", "linear_iterations",
                 "local_iterations", "local_iterations_min", "subdomain_solves"});
    for (unsigned long solve = 0; solve < summary.solves.size(); ++solve)
    {
      unsigned long count = 0;
      for (const IterationReport &iteration : summary.solves[solve].history)
      {
        table.start_row();
        table.add("solve", solve + 1);
        table.add("iteration", ++count);
        table.add("residual", iteration.residual);
        table.add("update", iteration.update);
        table.add("step_length", iteration.step_length);
        table.add("linear_iterations", iteration.work.linear_iterations);
        table.add("local_iterations", iteration.work.most_local_iterations);
        table.add("local_iterations_min", iteration.work.fewest_local_iterations);
        table.add("subdomain_solves", iteration.work.subdomain_solves);
        if (iteration.error)
          table.add("error", *iteration.error);
      }
    }
    return table.text();
  }

  std::string solves_csv(const Summary &summary)
  {
    Table table({"solve"});
    const auto add_by_field = [&](const std::string &prefix, const std::vector<double> &values) {
      for (std::size_t field = 0; field < values.size(); ++field)
        table.add(prefix + "_" + summary.fields[field], values[field]);
    };
    unsigned long count = 0;
    for (const SolveRecord &solve : summary.solves)
    {
      table.start_row();
      table.add("solve", ++count);
      if (!summary.series.empty())
        table.add(summary.series, solve.value);
      if (solve.step)
      {
        table.add("step", solve.step->length);
        table.add("retries", static_cast<unsigned long>(solve.step->retries));
      }
      table.add_outcome(solve.converged, solve.history.size(), solve.work);
      table.add("initial_residual", solve.initial_residual);
      table.add("residual", solve.residual);

      const Measurements &measured = solve.measurements;
      add_by_field("minimum", measured.minimum);
      add_by_field("maximum", measured.maximum);
      add_by_field("integral", measured.integral);
      for (std::size_t k = 0; k < measured.probes.size(); ++k)
        add_by_field("probe_" + std::to_string(k + 1), measured.probes[k].value);
      for (const auto &[label, value] : measured.boundary_flux)
        add_by_field("flux_" + label, value);
      table.add("cells", static_cast<unsigned long>(solve.cells));
      table.add("unknowns", static_cast<unsigned long>(solve.unknowns));
      table.add_errors_and_quantities(measured);
    }
    return table.text();
  }

  std::string sweep_csv(const std::vector<std::string> &names, const std::vector<SweepRow> &rows)
  {
    Table table;
    unsigned long count = 0;
    for (const auto &[values, summary] : rows)
    {
      table.start_row();
      table.add("run", ++count);
      for (std::size_t k = 0; k < names.size(); ++k)
        table.add(names[k], values[k]);
      table.add_outcome(summary.converged, summary.iterations, summary.work);
      table.add("unknowns", static_cast<unsigned long>(summary.unknowns));
      table.add("subdomains", static_cast<unsigned long>(summary.subdomains));
      table.add_errors_and_quantities(summary.measurements);
      table.add("seconds_setup", summary.seconds.setup);
      table.add("seconds_solve", summary.seconds.solve);
      table.add("seconds_output", summary.seconds.output);
      table.add("reason", summary.reason);
    }
    return table.text();
  }
} // namespace Raspen::internal
