#include <raspen/base/internal/section.h>
#include <raspen/base/internal/text.h>

#include <algorithm>
#include <map>

namespace Raspen::internal
{
  EntryBase::EntryBase(Section &section, std::string name, std::string default_text,
                       std::string description, std::string allowed)
    : name(std::move(name)), default_text(std::move(default_text)),
      description(std::move(description)), allowed(std::move(allowed)), text(this->default_text)
  {
    section.offsets.push_back(reinterpret_cast<char *>(this) - reinterpret_cast<char *>(&section));
  }

  void EntryBase::reject(const std::string &problem) const
  {
    throw InputError((is_given() ? origin + ": " : "") +
                     (section_name.empty() ? "" : section_name + "/") + name + ": " + problem);
  }

  void EntryBase::assign(const std::string &new_text, const std::string &new_origin,
                         const Scope &scope)
  {
    text = new_text;
    origin = new_origin;
    attribute_errors([&] { evaluate(scope); });
  }

  void EntryBase::attribute_errors(const std::function<void()> &work) const
  {
    try
    {
      work();
    }
    catch (const InputError &error)
    {
      reject(error.what());
    }
  }

  void Section::read_together(const std::vector<Section *> &parts, const Input::Block &block,
                              const Scope &scope)
  {
    std::vector<EntryBase *> all;
    std::vector<std::string> names;
    for (Section *part : parts)
      for (EntryBase *entry : part->entries())
      {
        all.push_back(entry);
        names.push_back(entry->name);
      }
    std::map<std::string, Input::Line> given;
    for (const Input::Line &line : block.lines)
      if (const std::optional<std::string> name = spelling_among(line.name, names))
        given[*name] = line;
      else
        throw InputError(line.origin + ": " + (block.name.empty() ? "" : block.name + ": ") +
                         unknown_name("entry", line.name, names));

    for (EntryBase *entry : all)
    {
      const Input::Line &last =
        given.emplace(entry->name, Input::Line{entry->name, entry->default_text, ""}).first->second;
      entry->section_name = block.name;
      entry->assign(last.value, last.origin, scope);
    }
  }

  std::vector<EntryBase *> Section::entries()
  {
    std::vector<EntryBase *> result;
    for (const std::ptrdiff_t offset : offsets)
      result.push_back(reinterpret_cast<EntryBase *>(reinterpret_cast<char *>(this) + offset));
    return result;
  }

  std::vector<const EntryBase *> Section::entries() const
  {
    const std::vector<EntryBase *> all = const_cast<Section *>(this)->entries();
    return {all.begin(), all.end()};
  }

  bool Section::mentions(const std::set<std::string> &names) const
  {
    const std::vector<const EntryBase *> all = entries();
    return std::any_of(all.begin(), all.end(),
                       [&](const EntryBase *entry) { return internal::mentions(*entry, names); });
  }

  bool mentions(const EntryBase &entry, const std::set<std::string> &names)
  {
    const std::vector<std::string> used = identifiers_in(entry.text);
    return std::any_of(used.begin(), used.end(),
                       [&](const std::string &name) { return names.count(name) > 0; });
  }
} // namespace Raspen::internal
