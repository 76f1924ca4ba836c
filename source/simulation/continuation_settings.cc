// What the Settings make of the section Continuation.

#include <raspen/simulation/internal/settings.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace Raspen::internal
{
  void Settings::read_continuation(const Input &input,
                                   const std::optional<double> continuation_value)
  {
    continuation.read(input.block("Continuation"), constants.scope());
    const std::string &name = continuation.constant();
    if (name.empty() && !continuation.values().empty())
      continuation.values.reject("set Constant too, or empty both");
    if (!name.empty() && constants.scope().constants.count(name) == 0)
      continuation.constant.reject(unknown_name("constant", name, constants.names()));
    if (continuation_value)
      continuation.values.attribute_errors(
        [&] { constants.change(name, exact_text(*continuation_value)); });
  }

  std::set<std::string> Settings::followers() const
  {
    std::set<std::string> names = constants.followers(continuation.constant());
    for (std::size_t known = 0; std::exchange(known, names.size()) < names.size();)
      for (const EntryBase *entry : definitions->entries())
        if (mentions(*entry, names))
          names.insert(entry->name);
    return names;
  }

  void Settings::check_continuation() const
  {
    const std::vector<double> &values = continuation.values();
    if (continuation.constant().empty() && continuation.method() == ContinuationMethod::arclength)
      continuation.method.reject("set Constant and Values too");
    if (continuation.constant().empty() && !continuation.until().empty())
      continuation.until.reject("set Constant and Values too");
    if (continuation.method() == ContinuationMethod::arclength && !values.empty())
    {
      if (values.size() != 2 || values[0] == values[1])
        continuation.values.reject("arclength needs two different values: where the path starts, "
                                   "and the other end of its range");
      if (!method.follows_paths)
        choice.method.reject(
          "Continuation/Method = arclength works with auto, newton, raspen and oraspen");
    }

    // Any solution shows whether the condition can be read.
    const std::vector<double> ones(model->fields.size(), 1.);
    Measurements any;
    any.minimum = any.maximum = any.integral = ones;
    any.probes.resize(output.probes().size(), {{}, ones});
    for (const BoundarySettings &boundary : boundaries)
      any.boundary_flux.push_back({boundary.label, ones});
    for (const BoundSettings &bound : bounds)
      any.boundary_flux.push_back({bound.label, ones});
    for (const QuantitySettings &quantity : quantities)
      any.quantities.push_back({quantity.label, 1});
    ends_path(any);
  }

  bool Settings::ends_path(const Measurements &measured) const
  {
    if (continuation.until().empty())
      return false;

    Scope scope = constants.scope();
    for (const auto &[label, value] : measured.quantities)
      scope.constants.emplace(label, value);
    const auto add = [&](const std::string &prefix, const std::vector<double> &values) {
      for (std::size_t field = 0; field < values.size(); ++field)
        scope.constants.emplace(prefix + "_" + model->fields[field], values[field]);
    };
    add("minimum", measured.minimum);
    add("maximum", measured.maximum);
    add("integral", measured.integral);
    for (std::size_t k = 0; k < measured.probes.size(); ++k)
      add("probe_" + std::to_string(k + 1), measured.probes[k].value);
    for (const auto &[label, value] : measured.boundary_flux)
      add("flux_" + label, value);

    double holds = 0;
    for (const std::string &name : identifiers_in(continuation.until()))
      if (std::count(model->fields.begin(), model->fields.end(), name) > 0 &&
          scope.constants.count(name) == 0)
        continuation.until.reject("a field has many values; use minimum_" + name + ", maximum_" +
                                  name + " or the label of a Quantity");
    continuation.until.attribute_errors([&] {
      holds = Program({parse_formula(continuation.until(), scope, Knows::nothing)}).at({}, 0)[0];
    });
    return std::abs(holds) > 0;
  }
} // namespace Raspen::internal
