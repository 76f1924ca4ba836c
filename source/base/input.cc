#include <raspen/base/errors.h>
#include <raspen/base/input.h>
#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/text.h>

#include <boost/property_tree/json_parser.hpp>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstring>
#include <fstream>
#include <sstream>
#include <utility>

// deal.II's ParameterHandler must know all sections before it reads, and forgets where an entry
// stood. Sections with the user's labels, and errors with line numbers, need this reader.

namespace Raspen
{
  using namespace internal;

  namespace
  {
    constexpr unsigned deepest_include = 32;
    constexpr unsigned most_includes = 1000;
    constexpr std::size_t most_sections = 2000;
    constexpr std::size_t most_lines_in_section = 5000;

    /// Boost's reader is recursive.
    void check_json_depth(const std::string &text, const std::string &file)
    {
      constexpr int deepest = 32;
      int depth = 0;
      bool is_quoted = false;
      for (std::size_t i = 0; i < text.size(); ++i)
      {
        const char c = text[i];
        i += c == '\\' ? 1 : 0;
        is_quoted = is_quoted != (c == '"');
        depth += is_quoted ? 0 : c == '{' || c == '[' ? 1 : c == '}' || c == ']' ? -1 : 0;
        if (depth > deepest)
          throw InputError(file + ": brackets are nested more than " + std::to_string(deepest) +
                           " deep");
      }
    }

    /// The line up to its comment. "\#" is a '#' that starts none.
    std::string without_comment(const std::string &line)
    {
      std::string result;
      for (std::size_t i = 0; i < line.size() && line[i] != '#'; ++i)
        result += line.compare(i, 2, "\\#") == 0 ? line[++i] : line[i];
      return with_bytes_unescaped(trim(result));
    }

    std::string single_spaced(const std::string &name)
    {
      std::istringstream stream(name);
      std::vector<std::string> words;
      for (std::string word; stream >> word;)
        words.push_back(word);
      return join(words, " ");
    }

    std::string unquoted(const std::string &name)
    {
      const bool is_quoted =
        name.size() > 1 && (name[0] == '"' || name[0] == '\'') && name.back() == name[0];
      return is_quoted ? name.substr(1, name.size() - 2) : name;
    }

    /// In the keys of its JSON files, deal.II writes all but letters and digits by their numbers,
    /// the space as "_20" and the underscore as "_5f". What it cannot have written stays as it is.
    std::string demangled(const std::string &key)
    {
      if (key == "_76_61_6c_75_65") // The one name that it writes wholly so.
        return "value";
      if (!std::all_of(key.begin(), key.end(), is_name_character))
        return key;
      std::string name;
      for (std::size_t i = 0; i < key.size(); ++i)
      {
        unsigned char code = 0;
        if (key[i] == '_' && i + 3 <= key.size())
          std::from_chars(key.data() + i + 1, key.data() + i + 3, code, 16);
        const bool is_escape = code == ' ' || std::ispunct(code) != 0;
        name += is_escape ? static_cast<char>(code) : key[i];
        i += is_escape ? 2 : 0;
      }
      return name == trim(name) ? name : key;
    }

    /// A line of a file, with those that continue it.
    struct Statement
    {
      std::string keyword;
      std::string rest;
      std::string origin;
    };

    std::vector<Statement> statements_in(const std::string &text, const std::string &file)
    {
      std::vector<Statement> statements;
      std::istringstream stream(text);
      unsigned line_number = 0;
      for (std::string line; std::getline(stream, line);)
      {
        const std::string origin = file + ":" + std::to_string(++line_number);
        std::string whole = without_comment(line);
        while (!whole.empty() && whole.back() == '\\' && std::getline(stream, line))
        {
          ++line_number;
          whole.pop_back();
          whole += without_comment(line);
        }
        if (whole.empty())
          continue;
        const std::size_t blank = std::min(whole.find_first_of(" \t"), whole.size());
        statements.push_back(
          {lower_case(whole.substr(0, blank)), trim(whole.substr(blank)), origin});
      }
      return statements;
    }
  } // namespace

  Input Input::read(const std::filesystem::path &file)
  {
    Input input;
    input.path = file;
    if (same_name(file.extension().string(), ".json"))
      input.read_json(read_text_file(file));
    else
      input.read_prm(read_text_file(file), file, "", 0);
    return input;
  }

  Input Input::parse(const std::string &text, const std::string &name)
  {
    Input input;
    input.read_prm(text, name, "", 0);
    return input;
  }

  Input &Input::set(const std::string &assignment, const std::string &origin)
  {
    const std::string where = origin + " " + quote(assignment);
    const std::size_t equals = assignment.find('=');
    if (equals == std::string::npos)
      throw InputError(where + ": expected is 'Section/Key=value', or 'name=value' for a constant");
    if (assignment.find('\n') != std::string::npos)
      throw InputError(where + ": a value must stand on one line");
    const std::size_t slash = assignment.rfind('/', equals);
    const bool has_section = slash != std::string::npos;
    const std::size_t start = has_section ? slash + 1 : 0;
    const Line line{single_spaced(assignment.substr(start, equals - start)),
                    without_braces(trim(assignment.substr(equals + 1))), where};

    if (!has_section && !same_name(line.name, "Dimension") && !same_name(line.name, "Constants"))
    {
      constants.push_back(line);
      return *this;
    }
    const std::size_t n_sections = sections.size();
    Block &target = open(has_section ? single_spaced(assignment.substr(0, slash)) : "", where);
    target.added = target.added || sections.size() > n_sections;
    target.lines.push_back(line);
    return *this;
  }

  std::filesystem::path Input::resolve(const Line &line, const std::string &name) const
  {
    const std::filesystem::path given = unquoted(name);
    std::error_code ignored;
    const bool is_here = !line.directory && std::filesystem::exists(given, ignored);
    return std::filesystem::absolute(is_here ? given
                                             : line.directory.value_or(path.parent_path()) / given);
  }

  Input::Block Input::block(const std::string &name) const
  {
    for (const Block &candidate : sections)
      if (same_name(candidate.name, name))
        return {name, candidate.origin, candidate.lines, candidate.added};
    return {name, "", {}};
  }

  Input::Block &Input::open(const std::string &name, const std::string &origin)
  {
    for (Block &candidate : sections)
      if (same_name(candidate.name, name))
        return candidate;
    if (sections.size() == most_sections)
      throw InputError(origin + ": there may be at most " + std::to_string(most_sections) +
                       " sections");
    return sections.emplace_back(Block{name, origin, {}});
  }

  void Input::add(const std::string &section, const Line &line,
                  std::map<std::string, std::string> &earlier)
  {
    std::vector<Line> &lines = open(section, line.origin).lines;
    if (lines.size() == most_lines_in_section)
      throw InputError(line.origin + ": a section may have at most " +
                       std::to_string(most_lines_in_section) + " entries");
    lines.push_back(line);

    // The names of Definitions are those of formulas, where letter case counts.
    const std::string key = lower_case(section) + "/" +
                            (same_name(section, "Definitions") ? line.name : lower_case(line.name));
    if (const std::string before = std::exchange(earlier[key], line.origin); !before.empty())
      slips.push_back(line.origin + ": " + quote(line.name) + " is set twice, here and at " +
                      before + "; the later value holds");
  }

  void Input::read_prm(const std::string &text, const std::filesystem::path &file,
                       std::string section, const unsigned depth)
  {
    std::string opened_at;
    std::vector<std::string> labelled;
    std::map<std::string, std::string> earlier;
    for (const auto &[keyword, rest, origin] : statements_in(text, file.string()))
    {
      const auto fail = [&origin = origin](const std::string &problem) {
        throw InputError(origin + ": " + problem);
      };
      if (keyword == "set")
      {
        const std::size_t equals = rest.find('=');
        if (equals == std::string::npos)
          fail("expected is 'set Name = value'");
        add(section,
            {single_spaced(rest.substr(0, equals)), trim(rest.substr(equals + 1)), origin,
             file.parent_path()},
            earlier);
      }
      else if (keyword == "subsection")
      {
        if (!section.empty())
          fail("subsection " + quote(section) + " needs an 'end' before the next one starts");
        section = single_spaced(rest);
        if (section.empty())
          fail("a subsection needs a name");
        // A file may reopen a section that it includes, but one label twice is a slip.
        if (spelling_among(section, labelled))
          fail("the label of " + quote(section) + " is used twice; give each section its own");
        if (section.find(' ') != std::string::npos)
          labelled.push_back(section);
        open(section, origin);
        opened_at = origin;
      }
      else if (keyword == "end")
      {
        if (opened_at.empty() || !rest.empty())
          fail(rest.empty() ? "this 'end' closes no subsection" : "nothing may follow 'end'");
        section.clear();
        opened_at.clear();
      }
      else if (keyword == "include")
      {
        if (depth == deepest_include)
          fail("includes are nested " + std::to_string(depth) +
               " deep; does a file include itself?");
        if (++n_includes > most_includes)
          fail("at most " + std::to_string(most_includes) + " files may be included");
        const std::filesystem::path included = file.parent_path() / unquoted(rest);
        std::string contents;
        try
        {
          contents = read_text_file(included);
        }
        catch (const InputError &error)
        {
          fail(error.what());
        }
        read_prm(contents, included.lexically_normal(), section, depth + 1);
      }
      else
        fail(unknown_name("keyword", keyword, {"set", "subsection", "end", "include"}));
    }
    if (!opened_at.empty())
      throw InputError(opened_at + ": subsection " + quote(section) + " has no 'end'");
  }

  void Input::read_json(const std::string &text)
  {
    using Tree = boost::property_tree::ptree;
    check_json_depth(text, path.string());
    Tree root;
    try
    {
      std::istringstream stream(text);
      boost::property_tree::read_json(stream, root);
    }
    catch (const boost::property_tree::json_parser_error &error)
    {
      throw InputError(path.string() + ":" + std::to_string(error.line()) + ": " + error.message());
    }

    // The tree keeps no positions, but it keeps the order, so each key is found after the last.
    std::size_t position = 0;
    const auto origin_of = [&](const std::string &key) {
      position = std::min(text.find('"' + key + '"', position), text.size());
      const std::string_view before(text.data(), position);
      return path.string() + ":" +
             std::to_string(std::count(before.begin(), before.end(), '\n') + 1);
    };
    // An entry is a plain value, or an object that holds it beside its documentation.
    const auto is_entry = [](const Tree &node) { return node.empty() || node.count("value") > 0; };
    std::map<std::string, std::string> earlier;
    const auto take = [&](const std::string &section, const std::string &key, const Tree &node) {
      const std::string origin = origin_of(key);
      if (!is_entry(node))
        throw InputError(origin + ": " + quote(key) + " must be a string or a number");
      // The names of Definitions are the user's, and T_20 is one as it stands.
      const std::string name = demangled(key);
      const bool is_literal = same_name(section, "Definitions") && !is_identifier(name);
      add(
        section,
        {is_literal ? key : name, trim(node.get("value", node.data())), origin, path.parent_path()},
        earlier);
    };

    for (const auto &[key, node] : root)
      if (is_entry(node) && (!node.empty() || !node.data().empty() || key == "Constants"))
        take("", key, node);
      else
      {
        const std::string section = demangled(key);
        const std::size_t n_sections = sections.size();
        const std::string origin = origin_of(key);
        open(section, origin);
        if (sections.size() == n_sections)
          throw InputError(origin + ": the section " + quote(section) + " is used twice");
        for (const auto &[name, value] : node)
          take(section, name, value);
      }
  }
} // namespace Raspen
