#include <raspen/solvers/internal/method.h>

#include <algorithm>

namespace Raspen::internal
{
  Registry<MethodInfo> &methods()
  {
    static Registry<MethodInfo> registry("method");
    return registry;
  }

  std::string option_name(const EntryBase &entry)
  {
    std::string name = lower_case(entry.name);
    std::replace(name.begin(), name.end(), ' ', '_');
    return name;
  }

  Method read_method(const std::string &text, const MethodContext &context)
  {
    constexpr unsigned deepest = 16;
    if (context.depth > deepest)
      throw InputError("methods are nested more than " + std::to_string(deepest) + " deep");
    MethodSyntax syntax = MethodSyntax::parse(text);
    if (syntax.name == "auto")
      syntax.name = context.automatic_method;
    const MethodInfo &info = methods().get(syntax.name);
    MethodCall call(std::move(syntax), context);
    return call.finish(info.read(call));
  }

  MethodCall::MethodCall(MethodSyntax syntax, const MethodContext &context)
    : syntax(std::move(syntax)), context(context)
  {
    const auto settings = std::make_shared<SolverSettings>(context.solver);
    apply_to(settings);
    solver_settings = settings;
  }

  std::shared_ptr<const SchwarzSettings> MethodCall::schwarz()
  {
    auto settings = std::make_shared<SchwarzSettings>(context.schwarz);
    if (has_option("subdomains"))
      settings->parts.assign("", "", context.scope);
    apply_to(settings);
    return settings;
  }

  Method MethodCall::nested(const Entry<std::string> &option) const
  {
    MethodContext inner = context;
    inner.solver.read({}, context.scope);
    ++inner.depth;
    // A method that names itself as its own local solver would never end.
    for (EntryBase *entry : {&inner.schwarz.local, &inner.schwarz.coarse})
      entry->assign(entry->default_text, "", context.scope);
    Method method;
    option.attribute_errors([&] { method = read_method(option(), inner); });
    return method;
  }

  Method MethodCall::finish(SolverFactory factory) const
  {
    std::vector<std::string> known;
    for (const auto &section : sections)
      for (const EntryBase *entry : section->entries())
        known.push_back(option_name(*entry));
    for (const MethodSyntax::Option &option : syntax.options)
      if (std::find(known.begin(), known.end(), option.name) == known.end())
        throw InputError(syntax.name + ": " + unknown_name("option", option.name, known));
    return {syntax.text(), solver_settings, std::move(factory), sections};
  }

  void MethodCall::apply_to(const std::shared_ptr<Section> &section)
  {
    sections.push_back(section);
    for (EntryBase *entry : section->entries())
      for (const auto &[name, value] : syntax.options)
        if (name == option_name(*entry))
        {
          entry->section_name = syntax.name;
          entry->name = name;
          // Whoever reads the method adds its origin to an error; later errors need it here.
          entry->assign(value, "", context.scope);
          entry->origin = context.origin;
        }
  }

  bool MethodCall::has_option(const std::string &name) const
  {
    return std::any_of(syntax.options.begin(), syntax.options.end(),
                       [&](const MethodSyntax::Option &option) { return option.name == name; });
  }
} // namespace Raspen::internal
