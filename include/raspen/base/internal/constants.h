#pragma once

#include <raspen/base/internal/formula.h>

#include <set>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// The user's constants. Each is a formula of earlier ones, and follows them when they change.
  /// All functions throw InputError.
  class Constants
  {
  public:
    Constants() = default;

    /// Reads "N = 4, H = 1/N".
    explicit Constants(const std::string &text);

    /// Gives an existing constant a new formula.
    void change(const std::string &name, const std::string &formula);

    /// The same for each of "a = 1, b = 2*a".
    void change_all(const std::string &text);

    /// The values, for formulas on these fields.
    Scope scope(const std::vector<std::string> &fields = {}) const;

    /// A constant, and all that follow it.
    std::set<std::string> followers(const std::string &name) const;

    std::vector<std::string> names() const;

    /// The text that the constructor reads.
    std::string text() const;

  private:
    struct Definition
    {
      std::string name;
      std::string formula;
    };

    static Definition read_definition(const std::string &text);

    std::vector<Definition> definitions;
  };
} // namespace Raspen::internal
