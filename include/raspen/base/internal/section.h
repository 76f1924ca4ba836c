#pragma once

#include <raspen/base/errors.h>
#include <raspen/base/input.h>
#include <raspen/base/internal/formula.h>

#include <cstddef>
#include <functional>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace Raspen::internal
{
  class Section;

  /// What all entries have, whatever the type of their value.
  class EntryBase
  {
  public:
    EntryBase(Section &section, std::string name, std::string default_text, std::string description,
              std::string allowed);
    virtual ~EntryBase() = default;

    /// Throws an InputError that says where the entry was set and what is wrong with it.
    [[noreturn]] void reject(const std::string &problem) const;

    /// Runs `work`, and takes any InputError from it for one of this entry.
    void attribute_errors(const std::function<void()> &work) const;

    /// Whether the user set it.
    bool is_given() const { return !origin.empty(); }

    /// Takes a new text and works out its value.
    void assign(const std::string &new_text, const std::string &new_origin, const Scope &scope);

    std::string name;
    std::string default_text;
    std::string description;
    std::string allowed;
    std::string text;
    std::string origin;
    std::string section_name;

  private:
    virtual void evaluate(const Scope &scope) = 0;
  };

  /// How the text of an entry becomes a value.
  template <typename T>
  struct Type
  {
    /// The valid values in words, such as "a number > 0".
    std::string allowed;
    /// Throws InputError.
    std::function<T(const std::string &, const Scope &)> parse;
  };

  /// A parameter, declared as a member of its Section.
  template <typename T>
  class Entry : public EntryBase
  {
  public:
    Entry(Section &section, std::string name, std::string default_text, Type<T> type,
          std::string description)
      : EntryBase(section, std::move(name), std::move(default_text), std::move(description),
                  std::move(type.allowed)),
        parse(std::move(type.parse))
    {}

    const T &operator()() const { return value; }

    /// For a value that has options of its own.
    T &edit() { return value; }

  private:
    void evaluate(const Scope &scope) override { value = parse(text, scope); }

    std::function<T(const std::string &, const Scope &)> parse;
    T value{};
  };

  /// The base of a struct whose members are entries. Each parameter is thus named once, and the
  /// struct can read, check, document and print itself.
  class Section
  {
  public:
    /// Gives each entry the block's value or else its default.
    void read(const Input::Block &block, const Scope &scope)
    {
      read_together({this}, block, scope);
    }

    /// The same for a block whose entries are in several structs.
    static void read_together(const std::vector<Section *> &parts, const Input::Block &block,
                              const Scope &scope);

    std::vector<EntryBase *> entries();
    std::vector<const EntryBase *> entries() const;

    /// Whether one of these names appears in any entry's text.
    bool mentions(const std::set<std::string> &names) const;

  private:
    friend class EntryBase;

    /// The entries' distances from this object. Unlike pointers, they stay true in a copy.
    std::vector<std::ptrdiff_t> offsets;
  };

  bool mentions(const EntryBase &entry, const std::set<std::string> &names);
} // namespace Raspen::internal
