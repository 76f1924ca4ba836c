#include <raspen/base/errors.h>
#include <raspen/base/internal/constants.h>
#include <raspen/base/internal/text.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  Constants::Definition Constants::read_definition(const std::string &text)
  {
    const std::size_t equals = text.find('=');
    const std::string name = trim(text.substr(0, equals));
    if (equals == std::string::npos || !is_identifier(name))
      throw InputError(quote(text) + " is not of the form 'name = value'; commas separate the "
                                     "constants, and decimals take a point");
    return {name, trim(text.substr(equals + 1))};
  }

  void Constants::change_all(const std::string &text)
  {
    for (const std::string &piece : split(text, ','))
    {
      const auto [name, formula] = read_definition(piece);
      change(name, formula);
    }
  }

  Constants::Constants(const std::string &text)
  {
    for (const std::string &piece : split(text, ','))
    {
      constexpr std::size_t most = 1000;
      if (definitions.size() == most)
        throw InputError("there may be at most " + std::to_string(most) + " constants");
      const auto [name, formula] = read_definition(piece);
      for (const Definition &earlier : definitions)
        if (earlier.name == name)
          throw InputError("the constant " + quote(name) + " is defined twice");
      definitions.push_back({name, formula});
    }
    scope();
  }

  void Constants::change(const std::string &name, const std::string &formula)
  {
    const auto found = std::find_if(definitions.begin(), definitions.end(),
                                    [&](const Definition &d) { return d.name == name; });
    if (found == definitions.end())
      throw InputError(unknown_name("constant", name, names()) + "\nTo define it, write " +
                       quote("set Constants = " + name + " = 1") + " outside all sections.");
    found->formula = formula;
    scope();
  }

  Scope Constants::scope(const std::vector<std::string> &fields) const
  {
    Scope result{{}, fields};
    const std::vector<std::string> taken = result.reserved_names();
    for (const auto &[name, formula] : definitions)
    {
      if (std::find(taken.begin(), taken.end(), name) != taken.end())
        throw InputError(
          "a constant cannot be named " + quote(name) +
          ", which is a variable of formulas; these names are taken: " + join(taken));
      const double value = parse_formula(formula, result, Knows::nothing)->number;
      if (!std::isfinite(value))
        throw InputError("the constant " + quote(name) + " is " + short_text(value) +
                         "; it must be a finite number");
      result.constants[name] = value;
    }
    return result;
  }

  std::set<std::string> Constants::followers(const std::string &name) const
  {
    std::set<std::string> result = {name};
    for (const Definition &definition : definitions)
      for (const std::string &used : identifiers_in(definition.formula))
        if (result.count(used) > 0)
          result.insert(definition.name);
    return result;
  }

  std::vector<std::string> Constants::names() const
  {
    std::vector<std::string> result;
    for (const Definition &definition : definitions)
      result.push_back(definition.name);
    return result;
  }

  std::string Constants::text() const
  {
    std::vector<std::string> pieces;
    for (const Definition &definition : definitions)
      pieces.push_back(definition.name + " = " + definition.formula);
    return join(pieces);
  }
} // namespace Raspen::internal
