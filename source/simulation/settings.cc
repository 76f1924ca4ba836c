#include <raspen/simulation/internal/settings.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    const std::string boundary_prefix = "Boundary ";

    bool is_boundary(const Input::Block &block)
    {
      return block.name.rfind(boundary_prefix, 0) == 0;
    }

    /// The last line that sets an entry, or else the fallback.
    Input::Line last_line(const Input::Block &block, const std::string &name,
                          const std::string &fallback)
    {
      const auto found = std::find_if(block.lines.rbegin(), block.lines.rend(),
                                      [&](const Input::Line &line) { return line.name == name; });
      return found != block.lines.rend() ? *found : Input::Line{name, fallback, ""};
    }

    /// --set may add a Boundary section. With a mistyped label it would cover the whole boundary.
    void check_added_label(const Input &input, const Input::Block &added)
    {
      if (!last_line(added, "On", "").origin.empty() ||
          !last_line(added, "Where", "").origin.empty())
        return;
      for (const Input::Block &other : input.blocks())
        if (is_boundary(other) && !other.added && other.name.size() >= boundary_prefix.size() + 4 &&
            edit_distance(lower_case(other.name), lower_case(added.name)) <= 2)
          throw InputError(added.origin + ": " + unknown_name("section", added.name, {other.name}) +
                           "\nTo add a section of that name, set its On too.");
    }
  } // namespace

  std::filesystem::path output_directory(const Input &input)
  {
    const std::string given = last_line(input.block("Output"), "Directory", "").value;
    if (!given.empty())
      return given;
    return std::filesystem::path("output") / (input.file().empty() ? "run" : input.file().stem());
  }

  void check_section_names(const Input &input, const std::vector<std::string> &known)
  {
    const std::string any_boundary = boundary_prefix + "<label>";
    for (const Input::Block &block : input.blocks())
    {
      if (block.name == "Boundary")
        throw InputError(block.origin + ": this section needs a label, as in 'Boundary inlet'");
      const std::string name = is_boundary(block) ? any_boundary : block.name;
      if (name.empty() || std::find(known.begin(), known.end(), name) != known.end())
        continue;
      std::vector<std::string> valid = known;
      if (const std::size_t blank = name.find(' '); blank != std::string::npos)
        std::replace(valid.begin(), valid.end(), any_boundary,
                     boundary_prefix + name.substr(blank + 1));
      throw InputError(block.origin + ": " + unknown_name("section", block.name, valid));
    }
  }

  void DirectorySettings::resolve(const Input &input)
  {
    directory.assign(output_directory(input).string(), directory.origin, {});
  }

  Settings::Settings(const Input &input, const std::optional<double> continuation_value)
  {
    check_section_names(input, {"Mesh", "Discretization", "Model", boundary_prefix + "<label>",
                                "Schwarz", "Solver", "Continuation", "Time", "Output"});
    read_constants(input);
    read_continuation(input, continuation_value);
    Section::read_together({&general, &constants_entry}, input.block(""), constants.scope());
    constants_entry.constants.text = constants.text();
    discretization.read(input.block("Discretization"), constants.scope());
    read_model(input);
    mesh.read(input.block("Mesh"), context.scope);
    recipe.emplace(general.dimension(), mesh, discretization);
    read_boundaries(input);
    read_solver(input);
    for (const auto *entry : {&context.schwarz.subdomains, &context.schwarz.coarse_cells})
      if ((*entry)())
        by_direction(*entry, *(*entry)(), general.dimension(), 1U);
    read_time(input);
    read_output(input);
  }

  void SolverInput::read_constants(const Input &input)
  {
    // Any other entry may be a formula of the constants, so they are read on their own.
    constants_entry.read({"", "", {last_line(input.block(""), "Constants", "")}}, {});
    constants_entry.constants.attribute_errors(
      [&] { constants = Constants(constants_entry.constants()); });
    for (const auto &[name, value, origin] : input.changed_constants())
      try
      {
        constants.change(name, value);
      }
      catch (const InputError &error)
      {
        const std::vector<std::string> names = constants.names();
        const bool is_known = std::find(names.begin(), names.end(), name) != names.end();
        throw InputError(origin + ": " + error.what() +
                         (is_known ? "" : "\nAn entry is set as 'Section/Key=value'."));
      }
  }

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

  void Settings::read_model(const Input &input)
  {
    const Input::Block block = input.block("Model");
    const Input::Line name = last_line(block, "Name", default_model);
    try
    {
      model = models().get(name.value)(general.dimension());
    }
    catch (const InputError &error)
    {
      throw InputError(name.origin + ": Model/Name: " + error.what());
    }
    constants_entry.constants.attribute_errors(
      [&] { context.scope = constants.scope(model->fields); });
    model->section().read(block, context.scope);
    model->finish(discretization.load() == LoadRule::nodal);
  }

  void Settings::read_boundaries(const Input &input)
  {
    for (const Input::Block &block : model->boundaries)
    {
      boundaries.emplace_back().origin = block.origin;
      boundaries.back().read(block, context.scope);
    }
    for (const Input::Block &block : input.blocks())
      if (is_boundary(block))
      {
        if (block.added)
          check_added_label(input, block);
        BoundarySettings &boundary = boundaries.emplace_back();
        boundary.label = block.name.substr(boundary_prefix.size());
        boundary.origin = block.origin;
        boundary.read(block, context.scope);
      }
  }

  void SolverInput::read_solver(const Input &input)
  {
    context.schwarz.read(input.block("Schwarz"), context.scope);

    Section::read_together({&choice, &context.solver}, input.block("Solver"), context.scope);
    context.origin = choice.method.origin;
    choice.method.attribute_errors([&] { method = read_method(choice.method(), context); });
  }

  void Settings::read_time(const Input &input)
  {
    time.read(input.block("Time"), context.scope);
    if (!time.end())
      return;
    if (!(*time.end() > time.start()))
      time.end.reject("it must be after Start, which is " + short_text(time.start()) +
                      "; empty it for a steady run");
    const double span = *time.end() - time.start();
    const double least =
      std::max(1e-9 * span, 1e-12 * std::max(std::abs(time.start()), std::abs(*time.end())));
    const std::string too_short =
      "between these times it must be at least " + short_text(least, 2) + "; set a longer one";
    if (!time.tolerance() && time.step() < least)
      time.step.reject(too_short);
    if (time.tolerance() && time.maximum_step().value_or(span) < least)
      time.maximum_step.reject(too_short);
    if (choice.grid_sequencing() == Sequencing::on)
      choice.grid_sequencing.reject(
        "a time step starts from the last one, not from a coarser mesh; set false");
    if (!continuation.values().empty())
      continuation.values.reject(
        "a run in time cannot be continued; use --sweep, or empty Time/End");
  }

  void Settings::read_output(const Input &input)
  {
    Section::read_together({&place, &output}, input.block("Output"), context.scope);
    place.resolve(input);
    for (const std::vector<double> &point : output.probes())
      if (point.size() != general.dimension())
        output.probes.reject("each point needs " + std::to_string(general.dimension()) +
                             " coordinate(s); ',' separates those, and ';' the points");
  }

  std::vector<NamedSection> Settings::sections() const
  {
    std::vector<NamedSection> all = {{"", {&general, &constants_entry}},
                                     {"Mesh", {&mesh}},
                                     {"Discretization", {&discretization}},
                                     {"Model", {&model->section()}}};
    for (const BoundarySettings &boundary : boundaries)
      if (!boundary.label.empty())
        all.push_back({boundary_prefix + boundary.label, {&boundary}});
    all.insert(all.end(), {{"Schwarz", {&context.schwarz}},
                           {"Solver", {&choice, &context.solver}},
                           {"Continuation", {&continuation}},
                           {"Time", {&time}},
                           {"Output", {&place, &output}}});
    return all;
  }
} // namespace Raspen::internal
