#include <raspen/base/communicator.h>
#include <raspen/base/internal/text.h>
#include <raspen/output/console.h>
#include <raspen/output/internal/terminal.h>

#include <unistd.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <iostream>
#include <set>
#include <utility>

namespace Raspen
{
  namespace
  {
    bool is_quiet = false;
  }

  std::ostream &console()
  {
    static std::ostream nowhere(nullptr);
    return is_quiet || !Communicator::world().is_root() ? nowhere : std::cout;
  }

  void set_quiet(const bool quiet)
  {
    is_quiet = quiet;
  }
} // namespace Raspen

namespace Raspen::internal
{
  namespace
  {
    template <typename... Values>
    std::string formatted(const char *format, const Values... values)
    {
      std::array<char, 128> buffer{};
      std::snprintf(buffer.data(), buffer.size(), format, values...);
      return buffer.data();
    }

    std::string counted(const std::uint64_t n, const std::string &thing)
    {
      return std::to_string(n) + " " + thing + (n == 1 ? "" : "s");
    }

    /// A line for each node, indented by its depth.
    std::string branch(const NodeReport &node)
    {
      return std::string(std::size_t(2) * node.depth + 2, ' ') +
             (node.role.empty() ? "" : node.role + ": ") + node.method;
    }

    void print_costs(const std::vector<NodeReport> &tree)
    {
      console() << "     steps    linear   seconds\n";
      for (const NodeReport &node : tree)
        if (node.steps > 0 || node.role.empty())
          console() << formatted("%10lu%10lu%10.2f", node.steps, node.linear_iterations,
                                 node.seconds)
                    << branch(node) << '\n';
      console() << '\n';
    }

    std::string listed(const std::vector<double> &values)
    {
      std::vector<std::string> pieces;
      pieces.reserve(values.size());
      for (const double value : values)
        pieces.push_back(short_text(value, 9));
      return join(pieces);
    }
  } // namespace

  void print_problem(const Summary &summary)
  {
    console() << summary.method << " on " << counted(summary.unknowns, "unknown") << ", "
              << (summary.cells > 0 ? counted(summary.cells, "cell") + ", " : "")
              << counted(summary.subdomains, "subdomain")
              << (summary.coarse_unknowns > 0
                    ? ", " + counted(summary.coarse_unknowns, "coarse unknown") + " (" +
                        summary.coarse_space + ")"
                    : "")
              << "; " << counted(summary.ranks, "rank") << " of "
              << counted(summary.threads, "thread") << std::endl;
    for (std::size_t k = 0; summary.tree.size() > 1 && k < summary.tree.size(); ++k)
      console() << branch(summary.tree[k]) << '\n';
  }

  void print_levels(const std::vector<LevelReport> &levels)
  {
    for (const LevelReport &level : levels)
      console() << "  on " << counted(level.unknowns, "unknown") << ": "
                << (level.converged ? "" : "no convergence after ")
                << counted(level.iterations, "iteration") << ", "
                << counted(level.work.linear_iterations, "Krylov step") << '\n';
  }

  void print_escalation(const AttemptReport &given_up, const std::string &next_method)
  {
    console() << "  given up: " << given_up.reason << "\nauto tries " << next_method << std::endl;
  }

  void IterationTable::operator()(const SolveReport &report)
  {
    const std::size_t n = report.history.size();
    if (n == 0)
    {
      n_printed = 0;
      console() << "  step   residual  linear  local  length\n"
                << formatted("%6d  %9.3e", 0, report.initial_residual) << std::endl;
      return;
    }
    // A long iteration shows every tenth step, then every hundredth. A step that was shortened
    // afterwards is shown again.
    const IterationReport &last = report.history.back();
    const std::size_t interval = n <= 30 ? 1 : n <= 300 ? 10 : 100;
    if (n % interval != 0 && last.remark.empty())
      return;
    const std::string counts = n == n_printed ? std::string(15, ' ')
                                              : formatted("%8lu%7lu", last.work.linear_iterations,
                                                          last.work.most_local_iterations);
    console() << formatted("%6zu  %9.3e", n, last.residual) << counts
              << formatted(" %7.3g", last.step_length)
              << (last.remark.empty() ? "" : "  " + last.remark) << std::endl;
    n_printed = n;
  }

  ProgressLine::ProgressLine(const double start, const double end, const double now)
    : start(start), end(end), first_time(now), overwrites(isatty(STDOUT_FILENO) != 0)
  {}

  void ProgressLine::show(const Summary &summary)
  {
    const SolveRecord &last = summary.solves.back();
    const auto seconds_since = [now = Clock::now()](const Clock::time_point then) {
      return std::chrono::duration<double>(now - then).count();
    };
    const bool is_final = last.value >= end || !last.converged;
    if (!is_final && summary.solves.size() > 10 &&
        seconds_since(last_shown) < (overwrites ? 0.1 : 1))
      return;
    last_shown = Clock::now();

    const double done = (last.value - start) / (end - start);
    const double left = seconds_since(begun) * (end - last.value) / (last.value - first_time);
    const std::string rest = left < 100    ? formatted("%.0f s", left)
                             : left < 6000 ? formatted("%.0f min", left / 60)
                                           : formatted("%.3g h", left / 3600);
    console() << (is_open ? "\r\033[K" : "")
              << formatted("step %zu: t = %.6g, dt = %.3g, ", summary.solves.size(), last.value,
                           last.step->length)
              << counted(last.history.size(), "iteration")
              << (last.converged
                    ? formatted("; %.0f%% done, ", std::floor(100 * done)) + rest + " left"
                    : "; FAILED")
              << (overwrites ? "" : "\n") << std::flush;
    is_open = overwrites;
  }

  void ProgressLine::note(const std::string &text)
  {
    finish();
    console() << text << std::endl;
  }

  void ProgressLine::finish()
  {
    console() << (std::exchange(is_open, false) ? "\n" : "");
  }

  std::string error_text(const SolveReport &report, const std::vector<std::string> &fields)
  {
    std::vector<std::string> pieces;
    for (const double error : report.estimated_error)
      pieces.push_back((std::isfinite(error) ? short_text(error, 2) : "unbounded") +
                       (pieces.size() < fields.size() ? " in " + fields[pieces.size()] : ""));
    return join(pieces);
  }

  void print_outcome(const SolveReport &report)
  {
    console() << (report.converged ? "  converged (" + report.reason + ")" : "  FAILED")
              << " after " << counted(report.history.size(), "iteration") << ", "
              << counted(report.work.linear_iterations, "Krylov step") << ", "
              << counted(report.work.subdomain_solves, "subdomain solve")
              << (report.work.failed_local_solves > 0
                    ? ", " + counted(report.work.failed_local_solves, "failed local solve")
                    : "")
              << (report.estimated_error.empty() ? ""
                                                 : "\n  estimated error: " + error_text(report, {}))
              << std::endl;
  }

  void print_results(const Summary &summary)
  {
    const Measurements &measured = summary.measurements;
    const std::string fields = join(summary.fields);
    console() << '\n';
    print_costs(summary.tree);
    if (summary.converged)
    {
      for (std::size_t field = 0; field < measured.minimum.size(); ++field)
        console() << summary.fields[field] << " ranges from "
                  << short_text(measured.minimum[field], 9) << " to "
                  << short_text(measured.maximum[field], 9) << '\n';
      for (const auto &[point, value] : measured.probes)
        console() << fields << " at (" << listed(point) << ") = " << listed(value) << '\n';
      for (const auto &[label, value] : measured.boundary_flux)
        console() << "flux through " << label << " = " << listed(value) << '\n';
      for (const auto &[label, value] : measured.cumulative_flux)
        console() << "cumulative flux through " << label << " = " << listed(value) << '\n';
      for (const auto &[label, extent, force, peak] : measured.contact)
        console() << "contact with " << label << ": extent " << listed(extent) << "; peak pressure "
                  << listed(peak) << '\n';
      for (const auto &[label, value] : measured.quantities)
        console() << label << " = " << short_text(value, 9) << '\n';
      if (const auto &error = measured.error)
        console() << formatted("error: L2 %.4e, H1 %.4e, nodal %.4e\n", error->l2, error->h1,
                               error->nodal);
    }
    for (const std::size_t k : summary.folds.value_or(std::vector<std::size_t>()))
    {
      console() << "fold at " << summary.series << " = " << short_text(summary.solves[k].value, 9);
      for (const auto &[label, value] : summary.solves[k].measurements.quantities)
        console() << ", " << label << " = " << short_text(value);
      console() << '\n';
    }
    console() << formatted("set-up %.2f s, solve %.2f s, output %.2f s, %.0f MB",
                           summary.seconds.setup, summary.seconds.solve, summary.seconds.output,
                           summary.peak_memory_mb)
              << std::endl;
  }

  std::string failure_text(const Summary &summary)
  {
    std::string text = "the solve failed: " + summary.reason;
    if (!summary.failure)
      return text;

    const Failure &failure = *summary.failure;
    const SolveRecord &solve = summary.solves.back();
    text += "\nThe solver was " + solve.method +
            (solve.attempts.empty() ? "."
                                    : ", the last of " + std::to_string(solve.attempts.size() + 1) +
                                        " that auto tried.");
    if (solve.ending == Ending::precision)
      text += "\nThe estimated error is " + error_text(solve, summary.fields) + ".";
    if (!failure.not_finite.empty())
      text += "\n" + failure.not_finite + ".";
    if (!failure.point.empty())
    {
      std::vector<std::string> coordinates;
      for (const double x : failure.point)
        coordinates.push_back(short_text(x));
      text += "\nThe largest residual, " + short_text(failure.residual, 3) + ", is in the field " +
              failure.field + " at (" + join(coordinates) + "), in subdomain " +
              std::to_string(failure.subdomain) +
              (failure.file.empty() ? "." : "; see " + failure.file + ".");
    }
    for (const std::string &advice : failure.advice)
      text += "\n" + advice;
    return text;
  }

  void print_warnings(const std::vector<std::string> &warnings)
  {
    static std::set<std::string> shown;
    for (const std::string &warning : warnings)
      if (Communicator::world().is_root() && shown.insert(warning).second)
        std::cerr << "raspen: warning: " + warning + "\n";
  }
} // namespace Raspen::internal
