#pragma once

#include <raspen/base/internal/registry.h>
#include <raspen/base/internal/types.h>

#include <functional>
#include <memory>

// Coarse spaces and transmission conditions, as they are registered and then chosen by name.

namespace Raspen::internal
{
  /// Copies one of a registered type, options and all. From null it makes one that is yet unread.
  template <typename Base>
  using Copier = std::function<std::unique_ptr<Base>(const Base *)>;

  template <typename Base, typename Type>
  std::unique_ptr<Base> copy_as(const Base *other)
  {
    return other != nullptr ? std::make_unique<Type>(static_cast<const Type &>(*other))
                            : std::make_unique<Type>();
  }

  template <typename Base>
  struct Extension
  {
    /// With the default options.
    static Extension named(const Registry<Copier<Base>> &registry, const std::string &name,
                           const Scope &scope)
    {
      const Copier<Base> &copy = registry.get(name);
      const std::shared_ptr<Base> pattern = copy(nullptr);
      pattern->read({}, scope);
      return {registry.spelling(name), pattern, copy};
    }

    std::unique_ptr<Base> make() const { return copy(pattern.get()); }

    std::string name;
    /// Null for a word such as `auto`.
    std::shared_ptr<const Base> pattern;
    Copier<Base> copy;
  };

  /// A registered name, or one of some further words.
  template <typename Base>
  Type<Extension<Base>> extension_type(const Registry<Copier<Base>> &registry,
                                       const std::vector<std::string> &words)
  {
    std::vector<Types::Choice<std::string>> choices;
    for (const std::vector<std::string> &names : {words, registry.names()})
      for (const std::string &name : names)
        choices.push_back({name, name});
    const Type<std::string> names = Types::choice(choices);
    return {names.allowed, [&registry, names](const std::string &text, const Scope &scope) {
              const std::string name = names.parse(text, scope);
              return registry.has(name) ? Extension<Base>::named(registry, name, scope)
                                        : Extension<Base>{name, {}, {}};
            }};
  }
} // namespace Raspen::internal
