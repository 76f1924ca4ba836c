#include <raspen/output/internal/csv_table.h>
#include <raspen/output/internal/reports.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    void add_outcome(CsvTable &table, const bool converged, const unsigned long iterations,
                     const Work &work)
    {
      table.add("converged", converged ? "true" : "false");
      table.add("iterations", iterations);
      table.add("linear_iterations", work.linear_iterations);
      table.add("subdomain_solves", work.subdomain_solves);
    }

    void add_by_field(CsvTable &table, const std::string &prefix,
                      const std::vector<std::string> &fields, const std::vector<double> &values)
    {
      for (std::size_t field = 0; field < values.size(); ++field)
        table.add(prefix + "_" + fields[field], values[field]);
    }

    void add_probes_and_fluxes(CsvTable &table, const std::vector<std::string> &fields,
                               const Measurements &measured)
    {
      for (std::size_t k = 0; k < measured.probes.size(); ++k)
        add_by_field(table, "probe_" + std::to_string(k + 1), fields, measured.probes[k].value);
      for (const auto &[label, value] : measured.boundary_flux)
        add_by_field(table, "flux_" + label, fields, value);
    }

    void add_balances(CsvTable &table, const std::vector<std::string> &fields,
                      const Measurements &measured)
    {
      add_by_field(table, "stored", fields, measured.stored);
      for (const auto &[label, value] : measured.cumulative_flux)
        add_by_field(table, "cumulative_flux_" + label, fields, value);
      for (const auto &[label, extent, force, peak] : measured.contact)
      {
        add_by_field(table, "contact_extent_" + label, fields, extent);
        add_by_field(table, "peak_pressure_" + label, fields, peak);
      }
    }

    void add_errors_and_quantities(CsvTable &table, const Measurements &measured)
    {
      for (const auto &[label, value] : measured.quantities)
        table.add(label, value);
      if (!measured.error)
        return;
      table.add("error_l2", measured.error->l2);
      table.add("error_h1", measured.error->h1);
      table.add("error_nodal", measured.error->nodal);
    }
  } // namespace

  std::string history_csv(const Summary &summary)
  {
    CsvTable table({"solve", "iteration", "residual", "update", "step_length", "linear_iterations",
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
    CsvTable table({"solve"});
    const auto add_row = [&](const SolveRecord &solve, const unsigned long number) {
      table.start_row();
      table.add("solve", number);
      if (!summary.series.empty())
        table.add(summary.series, solve.value);
      if (solve.step)
      {
        table.add("step", solve.step->length);
        table.add("retries", static_cast<unsigned long>(solve.step->retries));
      }
      add_outcome(table, solve.converged, solve.history.size(), solve.work);
      table.add("initial_residual", solve.initial_residual);
      table.add("residual", solve.residual);

      const Measurements &measured = solve.measurements;
      add_by_field(table, "minimum", summary.fields, measured.minimum);
      add_by_field(table, "maximum", summary.fields, measured.maximum);
      add_by_field(table, "integral", summary.fields, measured.integral);
      add_probes_and_fluxes(table, summary.fields, measured);
      table.add("cells", static_cast<unsigned long>(solve.cells));
      table.add("unknowns", static_cast<unsigned long>(solve.unknowns));
      add_errors_and_quantities(table, measured);
      add_balances(table, summary.fields, measured);
      if (summary.folds)
        table.add("fold", std::count(summary.folds->begin(), summary.folds->end(), number - 1) > 0
                            ? "true"
                            : "false");
    };

    if (summary.initial)
      add_row(*summary.initial, 0);
    for (std::size_t k = 0; k < summary.solves.size(); ++k)
      add_row(summary.solves[k], k + 1);
    return table.text();
  }

  std::string sweep_csv(const std::vector<std::string> &names, const std::vector<SweepRow> &rows)
  {
    CsvTable table;
    unsigned long count = 0;
    for (const auto &[values, summary] : rows)
    {
      table.start_row();
      table.add("run", ++count);
      for (std::size_t k = 0; k < names.size(); ++k)
        table.add(names[k], values[k]);
      add_outcome(table, summary.converged, summary.iterations, summary.work);
      table.add("unknowns", static_cast<unsigned long>(summary.unknowns));
      table.add("subdomains", static_cast<unsigned long>(summary.subdomains));
      add_errors_and_quantities(table, summary.measurements);
      add_probes_and_fluxes(table, summary.fields, summary.measurements);
      table.add("seconds_setup", summary.seconds.setup);
      table.add("seconds_solve", summary.seconds.solve);
      table.add("seconds_output", summary.seconds.output);
      table.add("reason", summary.reason);
      add_balances(table, summary.fields, summary.measurements);
    }
    return table.text();
  }
} // namespace Raspen::internal
