#include <raspen/simulation/internal/strategy.h>
#include <raspen/solvers/internal/sequencing.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {

    /// Newton's method with two linear solvers.
    struct Newtons
    {
      std::string fast;
      std::string robust;
    };

    Newtons newtons_for(NonlinearSystem &system, const unsigned dim)
    {
      // Up to so many unknowns a factorisation beats multigrid, and is affordable.
      const GlobalIndex few = dim == 2 ? 5'000 : 2'000;
      const GlobalIndex many = dim == 2 ? 600'000 : 120'000;

      const GlobalIndex n = n_unknowns(system);
      if (dim < 2 || n <= few)
        return {"newton", "newton"};
      const std::string robust = n <= many ? "newton" : "newton(preconditioner=oras)";
      if (system.coarser() == nullptr)
        return {n <= many / 4 ? "newton" : "newton(preconditioner=oras)", robust};
      return {"newton(preconditioner=mg)", robust};
    }

    bool is_option_of(const Section &section, const std::string &name)
    {
      const std::vector<const EntryBase *> entries = section.entries();
      return std::any_of(entries.begin(), entries.end(),
                         [&](const EntryBase *entry) { return option_name(*entry) == name; });
    }

    bool asks_for_subdomains(const SolverInput &settings, const MethodSyntax &typed)
    {
      const std::vector<const EntryBase *> entries = settings.context.schwarz.entries();
      return std::any_of(
               entries.begin(), entries.end(),
               [](const EntryBase *entry) { return entry->text != entry->default_text; }) ||
             std::any_of(typed.options.begin(), typed.options.end(),
                         [&](const MethodSyntax::Option &option) {
                           return !is_option_of(settings.context.solver, option.name);
                         });
    }

    /// The resolved input names every entry, and must repeat the run. So a default counts as not
    /// given.
    std::string unless_given(const std::string &method, const EntryBase &entry,
                             const unsigned value)
    {
      return entry.text != entry.default_text
               ? method
               : with_option(method, option_name(entry), std::to_string(value));
    }
  } // namespace

  std::vector<Stage> plan_stages(const SolverInput &settings, NonlinearSystem &system,
                                 const unsigned dim)
  {
    const SolverSettings &given = *settings.method.settings;
    const MethodSyntax typed = MethodSyntax::parse(settings.method.text);
    const bool can_split = system.decomposition() != nullptr;
    auto [fast, robust] = newtons_for(system, dim);

    std::vector<Stage> stages;
    if (asks_for_subdomains(settings, typed) || (dim == 0 && can_split))
      stages.push_back({settings.method.text, 10});
    if (fast != robust)
      stages.push_back({fast.find("=mg") != std::string::npos
                          ? unless_given(fast, given.maximum_linear_iterations, 60)
                          : fast,
                        10});
    stages.push_back({robust, 10, true, true});
    stages.push_back(
      {unless_given(with_option(robust, "line_search", "error"), given.maximum_iterations, 200),
       25});
    if (can_split && dim > 0)
      stages.push_back({"raspen", 6, false});
    for (const char *const name : {"pseudo_time", "continuation(from=boundary)", "continuation"})
      stages.push_back(
        {unless_given(robust == "newton" ? name : with_option(name, "solver", robust),
                      given.maximum_iterations, 500),
         0, false, true});

    for (Stage &stage : stages)
      for (const MethodSyntax::Option &option : typed.options)
        if (is_option_of(given, option.name))
          stage.method = with_option(stage.method, option.name, option.value);
    return stages;
  }

  std::string with_option(const std::string &method, const std::string &name,
                          const std::string &value)
  {
    MethodSyntax syntax = MethodSyntax::parse(method);
    if (std::none_of(syntax.options.begin(), syntax.options.end(),
                     [&](const MethodSyntax::Option &option) { return option.name == name; }))
      syntax.options.push_back({name, value});
    return syntax.text();
  }
} // namespace Raspen::internal
