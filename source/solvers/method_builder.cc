#include <raspen/solvers/internal/escalation.h>
#include <raspen/solvers/internal/free_constants.h>
#include <raspen/solvers/internal/method_syntax.h>
#include <raspen/solvers/method_builder.h>

namespace Raspen
{
  using namespace internal;

  MethodBuilder::MethodBuilder(const std::string &text) : words(MethodSyntax::parse(text).text()) {}

  MethodBuilder MethodBuilder::with(const std::string &option, const std::string &value) const
  {
    MethodSyntax syntax = MethodSyntax::parse(words);
    if (syntax.kind != MethodSyntax::Kind::name)
      throw InputError(quote(words) + " takes no options; set " + quote(option) +
                       " on one of its parts");
    syntax.options.push_back({option, value, 0});
    return MethodBuilder(syntax.text());
  }

  MethodBuilder MethodBuilder::with(const std::string &option, const double value) const
  {
    return with(option, exact_text(value));
  }

  MethodBuilder MethodBuilder::joined(const std::string &sign, const MethodBuilder &other) const
  {
    // a + b + c is one sum of three, in C++ as in a file.
    const bool continues = MethodSyntax::parse(words).name == sign;
    return MethodBuilder((continues ? words : "(" + words + ")") + " " + sign + " (" + other.words +
                         ")");
  }

  SolveReport MethodBuilder::solve(NonlinearSystem &system, Vector &u) const
  {
    MethodContext context;
    context.solver.read({}, {});
    context.schwarz.read({}, {});
    const Method method = read_method(words, context);
    if (method.settings->criterion() == Criterion::error)
      throw InputError("the criterion 'error' needs a Simulation or an OwnProblem");
    if (method.settings->grid_sequencing() == Sequencing::on)
      throw InputError("grid sequencing needs a Simulation");
    // The caller keeps its vector if the system throws.
    Vector solution = u;
    FreeConstants constants(system, u);
    SolveReport report = Escalation(method, constants.system(), Start::warm).solve(solution, {});
    constants.restore_means(solution);
    u = solution;
    return report;
  }
} // namespace Raspen
