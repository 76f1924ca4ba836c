#pragma once

#include <raspen/base/internal/registry.h>
#include <raspen/solvers/internal/method_syntax.h>
#include <raspen/solvers/internal/method_tree.h>
#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/schwarz_settings.h>
#include <raspen/solvers/internal/solver_settings.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// What a method's options override, and the constants that they may use.
  struct MethodContext
  {
    Scope scope;
    SolverSettings solver;
    SchwarzSettings schwarz;
    /// Where the method was named, for error messages.
    std::string origin;
    /// The whole text of the method that is being read.
    std::string text;
    unsigned depth = 0;
  };

  using Accelerator = std::function<SolverFactory(const SolverFactory &)>;

  /// One of the methods that `auto` tries.
  struct Stage
  {
    MethodSyntax method;

    /// See StoppingRule.
    unsigned patience = 0;

    /// Whether it is worth a try before a step in time or along a continuation is halved.
    bool is_quick = true;

    /// Whether it gets a second chance without coarser meshes, which may mislead.
    bool is_last_resort = false;

    /// Whether it gets that chance before any other stage, as a flow too fast for coarser meshes
    /// needs.
    bool is_retried_at_once = false;
  };

  /// The stages of `auto`, and what they are read with.
  struct Strategy
  {
    /// The usually fastest first. All ranks call this.
    std::function<std::vector<Stage>(NonlinearSystem &)> plan;
    MethodContext context;
  };

  /// A method with all its options read and checked.
  struct Method
  {
    /// As it could be typed.
    std::string text() const { return syntax.text(); }

    /// Whether a system is fine enough for the subdomains of all its parts.
    bool fits(NonlinearSystem &system) const;

    MethodSyntax syntax;
    std::shared_ptr<const SolverSettings> settings;
    SolverFactory make;
    /// Set if it accelerates the steps of another method in a way of its own, under -R.
    Accelerator accelerate;
    std::shared_ptr<MethodNode> node;
    /// Whether its options fix the number of its steps, or give it a stopping rule.
    bool has_steps = false;
    bool has_own_rule = false;
    /// The options that it takes, for --help.
    std::vector<std::shared_ptr<const Section>> options;
    /// Whether any of its parts solves with a Jacobian, and the settings of those that have
    /// subdomains.
    bool has_jacobian = false;
    std::vector<std::shared_ptr<const SchwarzSettings>> splittings;

    /// Set for `auto` alone.
    std::shared_ptr<const Strategy> strategy;

    /// Whether its steps heed Progress::border.
    bool follows_paths = false;
  };

  /// Throws InputError.
  Method read_method(const std::string &text, const MethodContext &context);
  inline Method read_method(const MethodSyntax &syntax, const MethodContext &context)
  {
    return read_method(syntax.text(), context);
  }

  /// A method as a part of another. One with a stopping rule of its own then takes a whole solve
  /// for a step.
  SolverFactory as_part(const Method &method);

  /// One use of a method's name. The method asks it for the groups of options that it takes.
  class MethodCall
  {
  public:
    MethodCall(MethodSyntax syntax, const MethodContext &context);

    /// The entries of Solver, with this call's options applied.
    const std::shared_ptr<const SolverSettings> &solver() const { return solver_settings; }

    /// Likewise those of Schwarz.
    std::shared_ptr<const SchwarzSettings> schwarz();

    /// Options that are in no section of the parameter file.
    template <typename Options>
    std::shared_ptr<const Options> own()
    {
      auto options = std::make_shared<Options>();
      read_own(options);
      return options;
    }

    void read_own(const std::shared_ptr<Section> &options)
    {
      options->read({}, context.scope);
      apply_to(options);
    }

    /// The method that an option names. The entries of Solver do not govern it.
    Method nested(const Entry<std::string> &option);

    bool has_option(const std::string &name) const;

    /// Throws an InputError that points at this call.
    [[noreturn]] void reject(const std::string &problem) const;

    /// For a method that is not Newton's.
    LineSearch line_search_without_jacobian() const;

    /// For the method to set; see Method.
    Accelerator accelerate;
    bool has_jacobian = false;
    bool follows_paths = false;
    std::shared_ptr<const Strategy> strategy;

    /// For a method that passes its options on: the call as it was typed, and where.
    const MethodSyntax &typed() const { return syntax; }
    const MethodContext &surroundings() const { return context; }

    /// Takes, and checks, the options of the method of that name.
    void take_options_of(const std::string &name);

    /// Rejects options that nobody asked for.
    Method finish(const SolverFactory &factory);

  private:
    void apply_to(const std::shared_ptr<Section> &section);

    MethodSyntax syntax;
    const MethodContext &context;
    std::vector<std::shared_ptr<const Section>> sections;
    std::shared_ptr<const SolverSettings> solver_settings;
    std::vector<MethodNode::Child> children;
    std::vector<std::shared_ptr<const SchwarzSettings>> splittings;
  };

  /// An entry's name as an option: "Robin parameter" is robin_parameter.
  std::string option_name(const EntryBase &entry);

  struct MethodInfo
  {
    std::string description;
    std::function<SolverFactory(MethodCall &)> read;
  };

  Registry<MethodInfo> &methods();
} // namespace Raspen::internal
