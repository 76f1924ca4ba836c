#pragma once

#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>

#include <map>
#include <string>
#include <utility>
#include <vector>

namespace Raspen::internal
{
  /// Things of one kind, such as models or methods, that add themselves by name when the program or
  /// a library is loaded.
  template <typename Item>
  class Registry
  {
  public:
    explicit Registry(std::string kind) : kind(std::move(kind)) {}

    /// Returns a value so that it can initialise a static variable. Nothing could catch an error
    /// at that time, so a name that is taken is reported when it is used.
    bool add(const std::string &name, Item item)
    {
      items.emplace(name, std::move(item));
      return true;
    }

    const Item &get(const std::string &typed) const
    {
      const std::string name = spelling(typed);
      if (items.count(name) == 0)
        throw InputError(unknown_name(kind, name, names()));
      if (items.count(name) > 1)
        throw InputError("the " + kind + " " + quote(name) + " is registered twice; rename yours");
      return items.find(name)->second;
    }

    bool has(const std::string &typed) const { return items.count(spelling(typed)) > 0; }

    /// The name as it was registered, whatever the letter case and spaces of the typed one.
    std::string spelling(const std::string &typed) const { return key_for(typed, items); }

    std::vector<std::string> names() const
    {
      std::vector<std::string> result;
      for (const auto &item : items)
        result.push_back(item.first);
      return result;
    }

  private:
    std::string kind;
    std::multimap<std::string, Item> items;
  };
} // namespace Raspen::internal
