#include <raspen/base/errors.h>
#include <raspen/base/internal/formula_names.h>
#include <raspen/base/internal/tensor_functions.h>
#include <raspen/base/internal/text.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    std::vector<std::string> function_names()
    {
      std::vector<std::string> names = {"if",  "pow", "atan2", "min",      "max",
                                        "sum", "avg", "rand",  "rand_seed"};
      for (const ElementaryFunction &function : elementary_functions())
        names.emplace_back(function.name);
      for (const TensorFunction &function : tensor_functions())
        names.emplace_back(function.name);
      return names;
    }

    bool is_function(const std::string &name)
    {
      static const std::vector<std::string> names = function_names();
      return std::find(names.begin(), names.end(), name) != names.end();
    }

    /// A definition may use only what the formula that uses it may.
    const TensorFormula &permitted(const std::string &name, const TensorFormula &definition,
                                   const Scope &scope, const Knows knows,
                                   const std::vector<std::string> &variables)
    {
      for (const unsigned v : variables_in(definition.components))
        if (v >= Variable::first_state && knows != Knows::results)
          throw InputError(quote(name) + " is derived from the model's solution, so only Field and "
                                         "Quantity sections can use it");
        else if (v < Variable::first_state && (v >= variables.size() || variables[v].empty()))
          throw InputError("this entry cannot depend on " +
                           quote(scope.variables(Knows::results)[v]) + ", which " + quote(name) +
                           " does");
      return definition;
    }

    [[noreturn]] void reject_name(const std::string &name, const Scope &scope,
                                  const std::vector<std::string> &variables)
    {
      std::vector<std::string> known;
      for (const auto &constant : scope.constants)
        known.push_back(constant.first);
      for (const auto &definition : scope.definitions)
        known.push_back(definition.first);
      std::copy_if(variables.begin(), variables.end(), std::back_inserter(known),
                   [](const std::string &variable) { return !variable.empty(); });
      for (const auto &of_model : scope.built_in)
        if (variables.size() > Variable::first_field)
          known.push_back(of_model.first);
      known.emplace_back("pi");
      const std::vector<std::string> all = scope.variables(Knows::boundary_state);
      if (std::find(all.begin(), all.end(), name) != all.end())
        throw InputError("this entry cannot depend on " + quote(name) + "; it may use " +
                         join(known));
      throw InputError(unknown_name("name", name, known) + "\nTo define it, write " +
                       quote("set Constants = " + name + " = 1") + " outside all sections, or " +
                       quote("set " + name + " = FORMULA") + " in the section Definitions.");
    }

    Expression reduction(const std::string &name, const std::vector<TensorFormula> &arguments)
    {
      constexpr std::size_t most = 1000;
      if (arguments.empty() || arguments.size() > most)
        throw BadArguments{quote(name) + " takes at least one argument, and at most " +
                           std::to_string(most)};
      Expression result = arguments[0].scalar();
      for (std::size_t k = 1; k < arguments.size(); ++k)
        if (const Expression &next = arguments[k].scalar(); name == "min")
          result = select(combine(Operation::less, {next, result}), next, result).scalar();
        else if (name == "max")
          result = select(combine(Operation::less, {result, next}), next, result).scalar();
        else
          result = result + next;
      return name == "avg" ? result / number(static_cast<double>(arguments.size())) : result;
    }

    /// Random in space but a true function of it, so all ranks and subdomains see the same field.
    Expression random_field(Expression seed, const Knows knows)
    {
      for (unsigned d = 0; d < 3; ++d)
        seed = combine(Operation::scramble,
                       {seed, knows == Knows::nothing ? number(0) : variable(Variable::x + d)});
      return seed;
    }

    TensorFormula call_known(const std::string &name, const std::vector<TensorFormula> &x,
                             const Scope &scope, const Knows knows)
    {
      const auto takes = [&](const std::size_t n) {
        if (x.size() != n)
          throw BadArguments{quote(name) + " takes " + std::to_string(n) + " argument(s)"};
      };

      if (const auto table = scope.tables.find(name); table != scope.tables.end())
      {
        takes(1);
        return call(table->second, 0, x[0].scalar());
      }
      if (name == "identity" && x.empty() && scope.dim > 0)
        return identity(scope.dim);
      for (const TensorFunction &function : tensor_functions())
        if (name == function.name)
        {
          takes(function.n_arguments);
          return function.apply(x, scope);
        }
      if (name == "min" || name == "max" || name == "sum" || name == "avg")
        return reduction(name, x);
      if (name == "if")
      {
        takes(3);
        return select(call("int", x[0].scalar()), x[1], x[2]);
      }
      if (name == "pow" || name == "atan2")
      {
        takes(2);
        return combine(name == "pow" ? Operation::power : Operation::atan2,
                       {x[0].scalar(), x[1].scalar()});
      }
      if (name == "rand" || name == "rand_seed")
      {
        takes(name == "rand" ? 0 : 1);
        return random_field(x.empty() ? number(0) : x[0].scalar(), knows);
      }
      takes(1);
      return call(name, x[0].scalar());
    }
  } // namespace

  TensorFormula value_of_name(const std::string &name, const Scope &scope, const Knows knows,
                              const std::vector<std::string> &variables)
  {
    if (const auto found = scope.by_material.find(name);
        found != scope.by_material.end() && knows != Knows::nothing)
      return found->second;
    if (const auto found = scope.definitions.find(name); found != scope.definitions.end())
      return permitted(name, found->second, scope, knows, variables);
    if (scope.tables.count(name) > 0)
      throw InputError("the table " + quote(name) + " is a function; write " + name + "(...)");
    if (const auto constant = scope.constants.find(name); constant != scope.constants.end())
      return number(constant->second);
    // From the end, so that a field hides cell_size.
    if (const auto found = std::find(variables.rbegin(), variables.rend(), name);
        found != variables.rend())
      return variable(variables.rend() - found - 1);
    if (const auto found = scope.built_in.find(name); found != scope.built_in.end())
      return permitted(name, found->second, scope, knows, variables);
    if (name == "identity" && scope.dim > 0)
      return identity(scope.dim);
    if (same_name(name, "pi") || name == "_pi")
      return number(M_PI);
    if (name == "_e")
      return number(M_E);
    reject_name(name, scope, variables);
  }

  TensorFormula value_of_call(const std::string &typed, const std::vector<TensorFormula> &arguments,
                              const Scope &scope, const Knows knows)
  {
    const bool is_table = scope.tables.count(typed) > 0;
    if (!is_table && !is_function(lower_case(typed)))
    {
      std::vector<std::string> known = function_names();
      for (const auto &table : scope.tables)
        known.push_back(table.first);
      throw InputError(unknown_name("function", typed, known) + "\nTo define it, write " +
                       quote("set " + typed + " = table(FILE)") +
                       " in the section Definitions. A formula defined there takes no arguments.");
    }
    try
    {
      return call_known(is_table ? typed : lower_case(typed), arguments, scope, knows);
    }
    catch (const InputError &error)
    {
      throw BadArguments{quote(typed) + ": " + error.what()};
    }
  }
} // namespace Raspen::internal
