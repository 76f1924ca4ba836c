#include <raspen/simulation/internal/definitions.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// table(FILE, ARGUMENT, VALUE, KIND), of which all but the first may be left out.
    struct TableCall
    {
      std::filesystem::path file;
      std::vector<std::string> columns;
      std::string kind = "monotone";
    };

    const std::vector<Types::Choice<Spline::Kind>> kinds = {{"monotone", Spline::Kind::monotone},
                                                            {"linear", Spline::Kind::linear},
                                                            {"step", Spline::Kind::step}};

    std::optional<TableCall> table_call(const std::string &text, const Input &input,
                                        const Input::Line &line)
    {
      const std::size_t bracket = text.find('(');
      if (bracket == std::string::npos || !same_name(text.substr(0, bracket), "table"))
        return std::nullopt;
      if (text.back() != ')')
        throw InputError("a table stands alone, as in k = table(steel.csv, monotone); other "
                         "formulas may then call k");

      // The file's name may hold commas and brackets. It is the longest start that names a file.
      const std::string inside = text.substr(bracket + 1, text.size() - bracket - 2) + ",";
      std::size_t end =
        inside.find(',', inside.find('.') == std::string::npos ? 0 : inside.find('.'));
      std::error_code error;
      for (std::size_t comma = inside.find(','); comma != std::string::npos;
           comma = inside.find(',', comma + 1))
        if (std::filesystem::is_regular_file(input.resolve(line, trim(inside.substr(0, comma))),
                                             error))
          end = comma;

      TableCall call{input.resolve(line, trim(inside.substr(0, end))), {}};
      bool is_quoted = false;
      std::string piece;
      for (const char c : inside.substr(end + 1))
        if (c == '"')
          is_quoted = !is_quoted;
        else if (c == ',' && !is_quoted)
          call.columns.push_back(trim(std::exchange(piece, "")));
        else
          piece += c;
      if (is_quoted)
        throw InputError("a quotation mark is not closed");

      if (!call.columns.empty() && std::any_of(kinds.begin(), kinds.end(), [&](const auto &kind) {
            return same_name(kind.name, call.columns.back());
          }))
      {
        call.kind = call.columns.back();
        call.columns.pop_back();
      }
      else if (call.columns.size() == 3)
        Types::choice(kinds).parse(call.columns.back(), {});
      if (call.columns.size() > 2)
        throw InputError(
          "a table takes at most two headers, as in table(steel.csv, T, cp, linear)");
      return call;
    }

    void define(Entry<std::string> &entry, const Input &input, const Input::Line &line,
                Scope &scope)
    {
      const std::optional<TableCall> call = table_call(entry.text, input, line);
      if (!call)
      {
        TensorFormula formula = parse_tensor(entry.text, scope, Knows::results);
        scope.definitions[entry.name] = std::move(formula);
        return;
      }

      const std::string text = read_text_file(call->file);
      try
      {
        scope.tables[entry.name] = std::make_shared<const Spline>(
          parse_table(text, call->file.filename().string(), call->columns),
          Types::choice(kinds).parse(call->kind, scope));
      }
      catch (const InputError &error)
      {
        if (call->columns.size() != 1)
          throw;
        throw InputError(error.what() + ("\nIf " + quote(call->columns[0]) +
                                         " is meant for the kind of table: that is " +
                                         Types::choice(kinds).allowed + "."));
      }
      entry.text = "table(" + call->file.string();
      for (const std::string &column : call->columns)
        entry.text +=
          column.find(',') == std::string::npos ? ", " + column : ", \"" + column + "\"";
      entry.text += ", " + call->kind + ")";
    }
  } // namespace

  Definitions::Definitions(const Input &input, Scope &scope)
  {
    std::map<std::string, Input::Line> last;
    const std::vector<std::string> taken = scope.reserved_names();
    const Input::Block block = input.block("Definitions");
    for (const Input::Line &line : block.lines)
    {
      if (!is_identifier(line.name))
        throw InputError(line.origin + ": Definitions: " + quote(line.name) +
                         " is no name; names have letters, digits and '_'");
      if (scope.constants.count(line.name) > 0 ||
          std::count(taken.begin(), taken.end(), line.name) > 0)
        throw InputError(line.origin + ": Definitions: " + quote(line.name) +
                         " is a constant or a variable already; choose another name");
      if (last.insert_or_assign(line.name, line).second)
        lines.emplace_back(*this, line.name, "", Types::text("a formula, or a table"),
                           "A name for other formulas to use.");
    }
    read(block, scope);

    // They may stand in any order.
    std::set<std::string> under_way;
    const std::function<void(Entry<std::string> &)> resolve = [&](Entry<std::string> &entry) {
      constexpr std::size_t deepest = 1000;
      if (scope.definitions.count(entry.name) + scope.tables.count(entry.name) > 0)
        return;
      if (!under_way.insert(entry.name).second)
        entry.reject("it is defined by itself");
      if (under_way.size() > deepest)
        entry.reject("definitions are nested more than " + std::to_string(deepest) + " deep");
      const std::vector<std::string> used = identifiers_in(entry.text);
      for (Entry<std::string> &other : lines)
        if (!used.empty() && !same_name(used[0], "table") &&
            std::count(used.begin(), used.end(), other.name) > 0)
          resolve(other);
      entry.attribute_errors([&] { define(entry, input, last[entry.name], scope); });
      under_way.erase(entry.name);
    };
    for (Entry<std::string> &entry : lines)
      resolve(entry);
  }

  void add_materials(const std::vector<MaterialSettings> &materials, const PartNames *names,
                     const Constants &constants, Scope &scope)
  {
    // A cell may be in several of the mesh's groups; a later section then wins.
    std::map<unsigned, Constants> by_id;
    for (const MaterialSettings &material : materials)
    {
      std::set<unsigned> ids;
      if (names != nullptr && names->count(key_for(material.label, *names)) > 0)
        ids = names->at(key_for(material.label, *names));
      else if (names == nullptr && material.label.size() < 10 &&
               material.label.find_first_not_of("0123456789") == std::string::npos)
        ids = {static_cast<unsigned>(std::stoul(material.label))};
      else
      {
        std::vector<std::string> known;
        for (const auto &name : names != nullptr ? *names : PartNames())
          known.push_back(name.first);
        throw InputError(material.origin + ": " +
                         (names != nullptr
                            ? unknown_name("material", material.label, known)
                            : "a generated mesh has no names for its materials, so " +
                                quote(material.label) + " must be an id, such as 0"));
      }
      material.constants.attribute_errors([&] {
        for (const unsigned id : ids)
          by_id.emplace(id, constants).first->second.change_all(material.constants());
      });
    }

    for (const auto &[id, changed] : by_id)
      for (const auto &[name, value] : changed.scope().constants)
        if (value != scope.constants[name])
        {
          Expression &formula =
            scope.by_material.emplace(name, number(scope.constants[name])).first->second;
          formula = combine(Operation::select,
                            {combine(Operation::equal, {variable(Variable::material), number(id)}),
                             number(value), formula});
        }
  }
} // namespace Raspen::internal
