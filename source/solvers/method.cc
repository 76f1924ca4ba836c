#include <raspen/solvers/internal/composition.h>
#include <raspen/solvers/internal/decomposition.h>
#include <raspen/solvers/internal/left_preconditioning.h>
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

  namespace
  {
    using Kind = MethodSyntax::Kind;

    struct StepsOption : Section
    {
      Entry<std::optional<unsigned>> steps{*this, "steps", "auto",
                                           Types::optional(Types::integer(1), "auto"),
                                           "So many of its steps count as one. A local or coarse "
                                           "solver then takes just these, whatever its residual."};
    };

    /// The entries of Solver govern the outermost method alone, but for Safeguards.
    MethodContext inside(const MethodContext &context, const SolverSettings &outer)
    {
      MethodContext inner = context;
      inner.solver.read({}, context.scope);
      inner.solver.safeguards = outer.safeguards;
      return inner;
    }

    void refuse_sequencing(const Method &part, const MethodContext &context)
    {
      if (part.settings->grid_sequencing() == Sequencing::on &&
          context.solver.grid_sequencing() != Sequencing::on)
        throw InputError("in " + quote(part.text()) +
                         ": a part of a method has no grid sequencing; set Solver/Grid sequencing");
    }

    Method read_tree(MethodSyntax syntax, const MethodContext &context);

    Method read_name(MethodSyntax syntax, const MethodContext &context)
    {
      syntax.name = methods().spelling(syntax.name);

      if (!methods().has(syntax.name))
        reject_method(context.text, syntax.position,
                      unknown_name("method", syntax.name, methods().names()));
      const MethodInfo &info = methods().get(syntax.name);
      MethodCall call(std::move(syntax), context);
      return call.finish(info.read(call));
    }

    Method read_tree(MethodSyntax syntax, const MethodContext &context)
    {
      if (syntax.kind == Kind::name)
        return read_name(std::move(syntax), context);

      const bool is_preconditioned = syntax.kind == Kind::left || syntax.kind == Kind::right;
      Method whole;
      whole.node = std::make_shared<MethodNode>();
      whole.node->label = syntax.name;
      std::vector<Method> operands;
      std::vector<SolverFactory> parts;
      for (MethodSyntax &operand : syntax.operands)
      {
        const Method &method = operands.emplace_back(read_tree(
          operand,
          is_preconditioned && !parts.empty() ? inside(context, *operands[0].settings) : context));
        if (!is_preconditioned || !parts.empty())
          refuse_sequencing(method, context);
        whole.node->children.push_back({"", method.node});
        whole.has_jacobian |= method.has_jacobian;
        whole.splittings.insert(whole.splittings.end(), method.splittings.begin(),
                                method.splittings.end());
        parts.push_back(is_preconditioned && parts.empty() ? method.make : as_part(method));
      }

      const Method &first = operands[0];
      whole.syntax = syntax;
      whole.settings =
        is_preconditioned ? first.settings : std::make_shared<SolverSettings>(context.solver);
      whole.has_own_rule = is_preconditioned && first.has_own_rule;
      whole.has_steps = is_preconditioned
                          ? first.has_steps
                          : std::all_of(operands.begin(), operands.end(),
                                        [](const Method &m) { return m.has_steps; });
      if (syntax.kind == Kind::left)
        whole.make = left_preconditioned(parts[0], parts[1]);
      else if (syntax.kind == Kind::right)
        whole.make =
          first.accelerate ? first.accelerate(parts[1]) : multiplied({parts[1], parts[0]});
      else
        whole.make = syntax.kind == Kind::sum ? added(parts) : multiplied(parts);
      whole.make = metered(whole.make, whole.node);
      return whole;
    }
  } // namespace

  Method read_method(const std::string &text, const MethodContext &context)
  {
    constexpr unsigned deepest = 16;
    if (context.depth > deepest)
      throw InputError("methods are nested more than " + std::to_string(deepest) + " deep");
    MethodContext here = context;
    here.text = text;
    return read_tree(MethodSyntax::parse(text), here);
  }

  bool Method::fits(NonlinearSystem &system) const
  {
    const Decomposition *const decomposition = system.decomposition();
    return std::all_of(splittings.begin(), splittings.end(), [&](const auto &settings) {
      return decomposition != nullptr && decomposition->can_split(*settings);
    });
  }

  SolverFactory as_part(const Method &method)
  {
    if (!method.has_own_rule)
      return method.make;
    if (method.settings->criterion() == Criterion::error)
      throw InputError("in " + quote(method.text()) +
                       ": a part of a method cannot use the criterion 'error'");
    return solving(method.make, StoppingRule(*method.settings, Purpose::part));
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
    const auto read_options = [&](auto &extension) {
      if (!extension.pattern)
        return;
      const std::shared_ptr own = extension.make();
      apply_to(own);
      extension.pattern = own;
    };
    read_options(settings->transmission.edit());
    read_options(settings->coarse_space.edit());
    splittings.push_back(settings);
    return settings;
  }

  void MethodCall::take_options_of(const std::string &name)
  {
    // What they would need of a system is for that method to say, if its turn comes.
    methods().get(name).read(*this);
    children.clear();
    splittings.clear();
  }

  Method MethodCall::nested(const Entry<std::string> &option)
  {
    MethodContext inner = inside(context, *solver_settings);
    ++inner.depth;
    // A method that names itself as its own local solver would never end.
    for (EntryBase *entry : {&inner.schwarz.local, &inner.schwarz.coarse})
      entry->assign(entry->default_text, "", context.scope);
    Method method;
    option.attribute_errors([&] {
      method = read_method(option(), inner);
      refuse_sequencing(method, inner);
    });
    children.push_back({option_name(option), method.node});
    has_jacobian |= method.has_jacobian;
    splittings.insert(splittings.end(), method.splittings.begin(), method.splittings.end());
    return method;
  }

  void MethodCall::reject(const std::string &problem) const
  {
    reject_method(context.text, syntax.position, syntax.name + ": " + problem);
  }

  LineSearch MethodCall::line_search_without_jacobian() const
  {
    if (solver()->line_search() == LineSearch::error)
      reject("the line search 'error' solves with the Jacobian, which only Newton's method has; "
             "use cp or l2");
    return solver()->line_search();
  }

  Method MethodCall::finish(const SolverFactory &factory)
  {
    const std::optional<unsigned> steps = own<StepsOption>()->steps();
    std::vector<std::string> known;
    for (const auto &section : sections)
      for (const EntryBase *entry : section->entries())
        known.push_back(option_name(*entry));
    for (const MethodSyntax::Option &option : syntax.options)
      if (std::find(known.begin(), known.end(), option.name) == known.end())
        reject_method(context.text, option.position,
                      syntax.name + ": " + unknown_name("option", option.name, known));

    // Nested methods have nodes of their own.
    MethodSyntax label = syntax;
    const auto is_nested = [&](const MethodSyntax::Option &option) {
      return std::any_of(children.begin(), children.end(),
                         [&](const MethodNode::Child &child) { return child.role == option.name; });
    };
    label.options.erase(std::remove_if(label.options.begin(), label.options.end(), is_nested),
                        label.options.end());
    const auto node = std::make_shared<MethodNode>();
    node->label = label.text();
    node->children = children;

    const auto complete = [node, steps](const SolverFactory &single) {
      return steps > 1U ? repeated(metered(single, node), *steps) : metered(single, node);
    };
    Accelerator complete_accelerator;
    if (accelerate)
      complete_accelerator = [complete, single = accelerate](const SolverFactory &other) {
        return complete(single(other));
      };
    return {syntax,
            solver_settings,
            complete(factory),
            complete_accelerator,
            node,
            steps.has_value(),
            has_option("tolerance") || has_option("absolute_tolerance") ||
              has_option("maximum_iterations"),
            sections,
            has_jacobian,
            splittings,
            strategy,
            follows_paths && !steps};
  }

  void MethodCall::apply_to(const std::shared_ptr<Section> &section)
  {
    sections.push_back(section);
    for (EntryBase *entry : section->entries())
      for (const auto &[name, value, position] : syntax.options)
        if (name == option_name(*entry))
        {
          entry->section_name = syntax.name;
          entry->name = name;
          // Whoever reads the method adds its origin to an error; later errors need it here.
          try
          {
            entry->assign(value, "", context.scope);
          }
          catch (const InputError &error)
          {
            reject_method(context.text, position, error.what());
          }
          entry->origin = context.origin;
        }
  }

  bool MethodCall::has_option(const std::string &name) const
  {
    return std::any_of(syntax.options.begin(), syntax.options.end(),
                       [&](const MethodSyntax::Option &option) { return option.name == name; });
  }
} // namespace Raspen::internal
