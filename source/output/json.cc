#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/text.h>
#include <raspen/base/parameters.h>
#include <raspen/output/internal/reports.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <type_traits>

namespace Raspen::internal
{
  namespace
  {
    /// The text of a JSON value.
    struct Json
    {
      Json(const bool value) : text(value ? "true" : "false") {}
      Json(const double value) : text(std::isfinite(value) ? exact_text(value) : "null") {}

      template <typename Count, typename = std::enable_if_t<std::is_integral_v<Count>>>
      Json(const Count value) : text(std::to_string(value))
      {}

      Json(const std::string &value) : text("\"")
      {
        for (const char c : as_utf8(value))
        {
          const auto byte = static_cast<unsigned char>(c);
          std::array<char, 8> escape{};
          std::snprintf(escape.data(), escape.size(), "\\u%04x", byte);
          text += byte >= ' ' && c != '"' && c != '\\' ? std::string(1, c) : escape.data();
        }
        text += '"';
      }

      template <typename T>
      Json(const std::vector<T> &values)
      {
        std::vector<std::string> items;
        items.reserve(values.size());
        for (const T &value : values)
          items.push_back(Json(value).text);
        text = enclosed('[', items, ']');
      }

      /// On one line if that is short.
      static std::string enclosed(const char open, const std::vector<std::string> &items,
                                  const char close)
      {
        if (const std::string line = join(items);
            line.size() < 200 && line.find('\n') == std::string::npos)
          return open + line + close;
        std::string result(1, open);
        for (const char c : "\n" + join(items, ",\n"))
          result += c == '\n' ? "\n  " : std::string(1, c);
        return result + "\n" + close;
      }

      std::string text;
    };

    class Object
    {
    public:
      Object &add(const std::string &name, const Json &value)
      {
        members.push_back(Json(name).text + ": " + value.text);
        return *this;
      }

      Object &add_counts(const unsigned long iterations, const Work &work)
      {
        return add("iterations", iterations)
          .add("linear_iterations", work.linear_iterations)
          .add("subdomain_solves", work.subdomain_solves)
          .add("factorizations", work.factorizations)
          .add("failed_local_solves", work.failed_local_solves);
      }

      Json json() const
      {
        Json result(false);
        result.text = Json::enclosed('{', members, '}');
        return result;
      }

    private:
      std::vector<std::string> members;
    };

    Json of_iteration(const IterationReport &iteration)
    {
      Object object;
      object.add("residual", iteration.residual)
        .add("linear_iterations", iteration.work.linear_iterations)
        .add("local_iterations", iteration.work.most_local_iterations)
        .add("step_length", iteration.step_length);
      if (iteration.error)
        object.add("error", *iteration.error);
      if (!iteration.remark.empty())
        object.add("remark", iteration.remark);
      return object.json();
    }

    Json of_solve(const SolveRecord &solve, const bool is_in_series)
    {
      std::vector<Json> history;
      for (const IterationReport &iteration : solve.history)
        history.push_back(of_iteration(iteration));
      std::vector<Json> levels;
      for (const LevelReport &level : solve.levels)
        levels.push_back(Object()
                           .add("unknowns", level.unknowns)
                           .add("converged", level.converged)
                           .add_counts(level.iterations, level.work)
                           .json());
      Object object;
      if (!levels.empty())
        object.add("levels", levels);
      std::vector<Json> attempts;
      for (const AttemptReport &attempt : solve.attempts)
        attempts.push_back(Object()
                             .add("method", attempt.method)
                             .add("reason", attempt.reason)
                             .add("iterations", attempt.iterations)
                             .add("seconds", attempt.seconds)
                             .json());
      if (!attempts.empty())
        object.add("attempts", attempts);
      if (solve.step)
        object.add("time", solve.value)
          .add("step", solve.step->length)
          .add("retries", solve.step->retries);
      else if (is_in_series)
        object.add("value", solve.value);
      return object.add("converged", solve.converged)
        .add("reason", solve.reason)
        .add("method", solve.method)
        .add("cells", solve.cells)
        .add("unknowns", solve.unknowns)
        .add_counts(solve.history.size(), solve.work)
        .add("initial_residual", solve.initial_residual)
        .add("residual", solve.residual)
        .add("estimated_error", solve.estimated_error)
        .add("history", history)
        .json();
    }

    Json of_failure(const Failure &failure)
    {
      return Object()
        .add("field", failure.field)
        .add("point", failure.point)
        .add("subdomain", failure.subdomain)
        .add("residual", failure.residual)
        .add("not_finite", failure.not_finite)
        .add("advice", failure.advice)
        .add("file", failure.file)
        .json();
    }

    void add_measurements(Object &object, const Measurements &measured)
    {
      std::vector<Json> probes;
      for (const auto &[point, value] : measured.probes)
        probes.push_back(Object().add("point", point).add("value", value).json());
      Object fluxes;
      for (const auto &[label, value] : measured.boundary_flux)
        fluxes.add(label, value);
      object.add("minimum", measured.minimum)
        .add("maximum", measured.maximum)
        .add("integral", measured.integral)
        .add("probes", probes)
        .add("boundary_flux", fluxes.json());
      Object quantities;
      for (const auto &[label, value] : measured.quantities)
        quantities.add(label, value);
      object.add("quantities", quantities.json());

      if (!measured.stored.empty())
      {
        Object totals;
        for (const auto &[label, value] : measured.cumulative_flux)
          totals.add(label, value);
        object.add("cumulative_flux", totals.json()).add("stored", measured.stored);
      }

      Object contacts;
      for (const auto &[label, extent, force, peak] : measured.contact)
        contacts.add(
          label,
          Object().add("extent", extent).add("force", force).add("peak_pressure", peak).json());
      if (!measured.contact.empty())
        object.add("contact", contacts.json());

      if (const auto &error = measured.error)
        object.add(
          "error",
          Object().add("l2", error->l2).add("h1", error->h1).add("nodal", error->nodal).json());
    }

    Json of_folds(const Summary &summary)
    {
      std::vector<Json> folds;
      for (const std::size_t k : *summary.folds)
      {
        Object object;
        object.add("value", summary.solves[k].value).add("solve", k + 1);
        add_measurements(object, summary.solves[k].measurements);
        folds.push_back(object.json());
      }
      return folds;
    }
  } // namespace

  std::string summary_json(const Summary &summary)
  {
    constexpr int format = 1;
    std::vector<Json> solves;
    for (const SolveRecord &solve : summary.solves)
      solves.push_back(of_solve(solve, !summary.series.empty()));

    std::vector<double> estimated_error(summary.fields.size(), HUGE_VAL);
    if (!summary.solves.empty() && !summary.solves.back().estimated_error.empty())
      estimated_error = summary.solves.back().estimated_error;

    std::vector<Json> tree;
    for (const NodeReport &node : summary.tree)
      tree.push_back(Object()
                       .add("depth", node.depth)
                       .add("role", node.role)
                       .add("method", node.method)
                       .add("steps", node.steps)
                       .add("linear_iterations", node.linear_iterations)
                       .add("seconds", node.seconds)
                       .json());
    Object object;
    object.add("format", format)
      .add("converged", summary.converged)
      .add("reason", summary.reason)
      .add("estimated_error", estimated_error)
      .add("warnings", summary.warnings)
      .add("method", summary.method)
      .add("fields", summary.fields)
      .add("cells", summary.cells)
      .add("unknowns", summary.unknowns)
      .add("subdomains", summary.subdomains)
      .add("coarse_space", summary.coarse_space)
      .add("coarse_unknowns", summary.coarse_unknowns)
      .add("ranks", summary.ranks)
      .add("threads", summary.threads)
      .add_counts(summary.iterations, summary.work)
      .add("solves", solves)
      .add("tree", tree);
    if (summary.failure)
      object.add("failure", of_failure(*summary.failure));
    add_measurements(object, summary.measurements);
    if (summary.initial)
    {
      Object initial;
      add_measurements(initial.add("time", summary.initial->value), summary.initial->measurements);
      object.add("initial", initial.json());
    }
    if (summary.folds)
      object.add("folds", of_folds(summary));
    const auto [setup, solve, output] = summary.seconds;
    object
      .add("seconds", Object().add("setup", setup).add("solve", solve).add("output", output).json())
      .add("peak_memory_mb", summary.peak_memory_mb);
    return object.json().text + "\n";
  }
} // namespace Raspen::internal
