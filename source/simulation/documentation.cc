#include <raspen/base/internal/characters.h>
#include <raspen/mesh/internal/generators.h>
#include <raspen/simulation/internal/documentation.h>

namespace Raspen::internal
{
  const char *const resolved_input_mark = "# The input of a run of raspen, with all its defaults.";

  namespace
  {
    const char *const usage = R"(Usage: [mpirun -np N] raspen FILE.prm [options]
       raspen --help [MODEL or METHOD] | --print-parameters | --print-reference | --version

Solves the nonlinear PDE that the parameter file describes.

  --set "Section/Key=value"    change an entry; --set N=8 changes a constant
  --sweep "Section/Key=a;b;c"  one run for each value; several sweeps form a product
  --with "Section/Key=d;e;f"   values in step with the sweep before it; braces protect one: {0;-1}
  --output DIR                 where the results go (default: output/<name of the file>)
  --threads N                  threads for each rank (default: the cores, shared among the ranks)
  --resume                     go on from the checkpoint in the output directory, if there is one
  --plugin LIB.so              load models, solvers or their parts of your own
  --quiet                      print nothing but errors
  --check                      check the input against its mesh, without solving
  --check-jacobian             compare the Jacobian at the initial value with finite differences
  --print-parameters           print a parameter file with every entry, for FILE.prm if given
  --print-reference            print the parameter reference in Markdown

Exit status: 0 solved, 1 the solver failed, 2 bad input, 3 anything else.
)";

    using Entries = std::vector<const EntryBase *>;

    Entries entries_of(const NamedSection &section)
    {
      Entries all;
      for (const Section *part : section.parts)
        for (const EntryBase *entry : part->entries())
          all.push_back(entry);
      return all;
    }

    std::string padded(const std::string &text, const std::size_t width)
    {
      return text + std::string(width > text.size() ? width - text.size() : 0, ' ');
    }

    std::string replaced(const std::string &text, const char old_character, const std::string &by)
    {
      std::string result;
      for (const char c : text)
        result += c == old_character ? by : std::string(1, c);
      return result;
    }

    std::string as_prm(const NamedSection &section, const Comments comments)
    {
      const std::string indent = section.name.empty() ? "" : "  ";
      std::size_t width = 0;
      for (const EntryBase *entry : entries_of(section))
        width = std::max(width, comments == Comments::none ? entry->name.size() : 0);
      std::vector<std::string> lines;
      for (const EntryBase *entry : entries_of(section))
        lines.push_back(
          (comments == Comments::none
             ? ""
             : wrap(entry->description + " [" + entry->allowed + "]", indent + "# ")) +
          indent +
          trim("set " + padded(entry->name, width) + " = " + replaced(entry->text, '#', "\\#")) +
          "\n");
      const std::string body = join(lines, comments == Comments::none ? "" : "\n");
      return section.name.empty()
               ? body
               : "subsection " + replaced(section.name, '#', "\\#") + "\n" + body + "end\n";
    }

    std::string as_table(const Entries &entries)
    {
      std::string text = "| Entry | Default | Values | Meaning |\n|---|---|---|---|\n";
      for (const EntryBase *entry : entries)
        text += "| `" + entry->name + "` | " +
                (entry->default_text.empty() ? "" : "`" + entry->default_text + "`") + " | " +
                replaced(entry->allowed, '|', "\\|") + " | " +
                replaced(entry->description, '|', "\\|") + " |\n";
      return text + "\n";
    }

    /// The entries that a model adds to those of all.
    Entries own_entries(ModelForm &model)
    {
      Entries own;
      for (const EntryBase *entry : model.section().entries())
        if (entry->name != "Name" && entry->name != "Initial value" &&
            entry->name != "Initial solution" && entry->name != "Exact solution")
          own.push_back(entry);
      return own;
    }

    Method default_method(const std::string &name)
    {
      return read_method(name, Settings(Input()).context);
    }

    /// Those that bring further options.
    std::vector<std::string> newton_variants()
    {
      return {"newton(preconditioner=mg)", "newton(linear_solver=koko)"};
    }

    std::string help_on_method(const std::string &name)
    {
      std::string text = name + ": " + methods().get(name).description + "\n\nOptions, as in " +
                         name + "(option=value, ...):\n";
      std::vector<std::string> calls = name == "newton" ? newton_variants() : std::vector{name};
      std::set<std::string> shown;
      for (const std::string &call : calls)
        for (const auto &section : default_method(call).options)
          for (const EntryBase *entry : section->entries())
            if (shown.insert(option_name(*entry)).second)
              text += "\n  " + option_name(*entry) + " = " + entry->default_text + "   [" +
                      entry->allowed + "]\n" + wrap(entry->description, "      ");
      return text;
    }

    std::string help_on_model(const std::string &name)
    {
      const std::shared_ptr<ModelForm> model = models().get(name)(2);
      model->section().entries().front()->text = name;
      return name + ": " + model->description + "\nFields: " + join(model->fields) + "\n\n" +
             as_prm({"Model", {&model->section()}}, Comments::descriptions);
    }
  } // namespace

  std::string parameter_file(const std::vector<NamedSection> &sections, const Comments comments)
  {
    std::string text = comments == Comments::none ? resolved_input_mark + std::string("\n\n") : "";
    for (const NamedSection &section : sections)
      text += (section.name.empty() ? "" : "\n") + as_prm(section, comments);
    return with_bytes_escaped(text);
  }

  std::string parameter_template(const Input &input)
  {
    Settings settings(input);
    if (!settings.place.directory.is_given())
      settings.place.directory.text.clear();
    std::string text = parameter_file(settings.sections(), Comments::descriptions);
    if (settings.boundaries.empty())
    {
      const BoundarySettings example;
      text += "\n# Any number of these, each with its own label. Elsewhere there is no flux.\n# " +
              replaced(trim(as_prm({"Boundary label", {&example}}, Comments::descriptions)), '\n',
                       "\n# ") +
              "\n";
    }
    return text;
  }

  std::string parameter_reference()
  {
    std::string text =
      "# Parameter reference\n\n`build/raspen --print-reference` writes this page. "
      "[Input](input.md) explains the syntax and the formulas.\n\n";
    const Settings defaults(
      Input::parse("subsection Material 0\nend\nsubsection Boundary "
                   "label\nend\nsubsection Bound label\nend\nsubsection Quantity "
                   "label\nend\nsubsection Field label\nset Formula = 0\nend"));
    for (const NamedSection &section : defaults.sections())
    {
      Entries entries = entries_of(section);
      if (section.name == "Model")
        entries.resize(entries.size() - own_entries(*defaults.model).size());
      text += "## " + (section.name.empty() ? "Outside all sections" : section.name) + "\n\n" +
              as_table(entries);
    }

    text += "## Definitions\n\nEach entry is a name of your own, for a formula or for `table(FILE, "
            "monotone | linear | step)`. `table(FILE, ARGUMENT, VALUE, ...)` chooses two columns "
            "by their headers; see [your own "
            "PDE](own-pde.md#definitions-and-tables).\n\n## Models\n\n";
    for (const std::string &name : models().names())
    {
      const std::shared_ptr<ModelForm> model = models().get(name)(2);
      text +=
        "### " + name + "\n\n`" + model->description + "`\n\n" + as_table(own_entries(*model));
    }

    text += "## Methods\n\nEach takes the entries of Solver as options, and a Schwarz method those "
            "of Schwarz too.\n\n"
            "| Name | Is | Further options |\n|---|---|---|\n";
    std::map<std::string, const EntryBase *> further;
    std::vector<Method> all;
    for (const std::string &name : methods().names())
    {
      std::vector<std::string> names;
      for (const auto &section : all.emplace_back(default_method(name)).options)
        for (const EntryBase *entry : section->entries())
          if (entry->section_name.empty())
          {
            names.push_back("`" + entry->name + "`");
            further.emplace(entry->name + " " + entry->description, entry);
          }
      text +=
        "| `" + name + "` | " + methods().get(name).description + " | " + join(names) + " |\n";
    }
    for (const std::string &variant : newton_variants())
      for (const auto &section : all.emplace_back(default_method(variant)).options)
        for (const EntryBase *entry : section->entries())
          if (entry->section_name.empty())
            further.emplace(entry->name + " " + entry->description, entry);
    Entries options;
    for (const auto &option : further)
      options.push_back(option.second);
    return text + "\n" + as_table(options) +
           "## Generators\n\n| Name | Lowest dimension | Arguments, with their defaults "
           "|\n|---|---|---|\n" +
           generator_help();
  }

  std::string help(const std::string &topic)
  {
    if (methods().has(topic))
      return help_on_method(topic);
    if (models().has(topic))
      return help_on_model(topic);
    if (!topic.empty())
    {
      std::vector<std::string> topics = models().names();
      for (const std::string &name : methods().names())
        topics.push_back(name);
      throw InputError("--help: " + unknown_name("model or method", topic, topics));
    }

    constexpr std::size_t width = 22;
    std::string text = usage + std::string("\nModels:\n");
    for (const std::string &name : models().names())
      text += "  " + padded(name + " ", width) + models().get(name)(2)->description + "\n";
    text += "\nMethods:\n";
    for (const std::string &name : methods().names())
      text += "  " + padded(name + " ", width) + methods().get(name).description + "\n";
    return text;
  }
} // namespace Raspen::internal
