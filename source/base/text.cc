#include <raspen/base/errors.h>
#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/text.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <numeric>
#include <sstream>

namespace Raspen::internal
{
  namespace
  {
    int change_of_depth(const char c)
    {
      if (c == '(' || c == '[' || c == '{')
        return 1;
      return c == ')' || c == ']' || c == '}' ? -1 : 0;
    }
  } // namespace

  std::string trim(const std::string_view text)
  {
    constexpr std::string_view blanks = " \t\r\n";
    const std::size_t first = text.find_first_not_of(blanks);
    if (first == std::string_view::npos)
      return "";
    return std::string(text.substr(first, text.find_last_not_of(blanks) - first + 1));
  }

  std::string lower_case(const std::string_view text)
  {
    std::string result(text);
    for (char &c : result)
      c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
    return result;
  }

  bool same_name(const std::string_view a, const std::string_view b)
  {
    // The next letter in lower case, one space for any blanks between words, or -1 at the end.
    const auto next = [](const std::string_view text, std::size_t &k) -> int {
      const std::size_t letter = text.find_first_not_of(" \t", k);
      if (letter == std::string_view::npos)
        return -1;
      const bool follows_gap = k > 0 && letter > k;
      k = follows_gap ? letter : letter + 1;
      return follows_gap ? ' ' : std::tolower(static_cast<unsigned char>(text[letter]));
    };
    for (std::size_t i = 0, j = 0;;)
      if (const int letter = next(a, i); letter != next(b, j))
        return false;
      else if (letter == -1)
        return true;
  }

  std::optional<std::string> spelling_among(const std::string &typed,
                                            const std::vector<std::string> &valid)
  {
    if (std::find(valid.begin(), valid.end(), typed) != valid.end())
      return typed;
    const auto matches = [&](const std::string &name) { return same_name(name, typed); };
    if (std::count_if(valid.begin(), valid.end(), matches) != 1)
      return std::nullopt;
    return *std::find_if(valid.begin(), valid.end(), matches);
  }

  std::vector<std::string> split(const std::string_view text, const char separator)
  {
    std::vector<std::string> pieces;
    if (trim(text).empty())
      return pieces;
    int depth = 0;
    std::size_t start = 0;
    for (std::size_t i = 0; i < text.size(); ++i)
    {
      depth += change_of_depth(text[i]);
      if (text[i] == separator && depth <= 0)
      {
        pieces.push_back(trim(text.substr(start, i - start)));
        start = i + 1;
      }
    }
    pieces.push_back(trim(text.substr(start)));
    return pieces;
  }

  std::string without_braces(const std::string &text)
  {
    if (text.size() < 2 || text.front() != '{' || text.back() != '}')
      return text;
    int depth = 0;
    for (std::size_t i = 0; i + 1 < text.size(); ++i)
    {
      depth += change_of_depth(text[i]);
      if (depth == 0)
        return text;
    }
    return trim(text.substr(1, text.size() - 2));
  }

  std::string join(const std::vector<std::string> &pieces, const std::string_view separator)
  {
    std::string result;
    for (std::size_t i = 0; i < pieces.size(); ++i)
      result.append(i > 0 ? separator : "").append(pieces[i]);
    return result;
  }

  std::string quote(const std::string_view text)
  {
    constexpr std::size_t longest = 120;
    std::string shown = with_bytes_escaped(text.substr(0, start_of_character(text, longest)));
    std::replace_if(
      shown.begin(), shown.end(), [](const unsigned char c) { return c < ' '; }, '?');
    return "'" + shown + (text.size() > longest ? "...'" : "'");
  }

  std::string exact_text(const double value)
  {
    if (std::isnan(value))
      return "nan";
    std::array<char, 32> buffer{};
    return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
  }

  std::string short_text(const double value, const int digits)
  {
    if (std::isnan(value))
      return "nan";
    std::array<char, 40> buffer{};
    std::snprintf(buffer.data(), buffer.size(), "%.*g", digits, value);
    return buffer.data();
  }

  std::optional<double> leading_number(const std::string_view text, std::size_t &length)
  {
    std::string digits(text.substr(0, 400));
    if (const std::size_t k = digits.find_first_not_of("-0123456789.");
        k != std::string::npos && (digits[k] == 'd' || digits[k] == 'D'))
      digits[k] = 'e';
    double value = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    length = end - digits.data();
    return error == std::errc() ? std::optional(value) : std::nullopt;
  }

  std::string read_text_file(const std::filesystem::path &file)
  {
    std::error_code ignored;
    if (std::filesystem::is_directory(file, ignored))
      throw InputError("cannot read " + quote(file.string()) + ": it is a directory");
    std::ifstream stream(file, std::ios::binary);
    if (!stream)
      throw InputError("cannot read " + quote(file.string()) + ": " + std::strerror(errno));

    constexpr std::size_t largest = 16U << 20U;
    std::string bytes;
    for (std::array<char, 4096> buffer{}; stream && bytes.size() <= largest;)
      bytes.append(buffer.data(), stream.read(buffer.data(), buffer.size()).gcount());
    if (bytes.size() > largest)
      throw InputError(file.string() + ": a parameter file or a table may have at most 16 MB");
    if (bytes.find('\0') != std::string::npos)
      throw InputError(file.string() + ": this is not plain text; save it as UTF-8");

    std::string text;
    for (std::size_t i = bytes.rfind("\xEF\xBB\xBF", 0) == 0 ? 3 : 0; i < bytes.size(); ++i)
      if (bytes.compare(i, 2, "\xC2\xA0") == 0) // A space that does not break.
      {
        text += ' ';
        ++i;
      }
      else if (bytes.compare(i, 2, "\r\n") != 0)
        text += bytes[i] == '\r' ? '\n' : bytes[i];
    return text;
  }

  bool is_name_character(const char c)
  {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
  }

  bool is_identifier(const std::string_view text)
  {
    return !text.empty() && std::isdigit(static_cast<unsigned char>(text[0])) == 0 &&
           std::all_of(text.begin(), text.end(), is_name_character);
  }

  std::vector<std::string> identifiers_in(const std::string_view text)
  {
    std::vector<std::string> names;
    for (std::size_t start = 0; start < text.size(); ++start)
    {
      std::size_t end = start;
      while (end < text.size() && is_name_character(text[end]))
        ++end;
      if (const std::string_view word = text.substr(start, end - start); is_identifier(word))
        names.emplace_back(word);
      start = end;
    }
    return names;
  }

  std::size_t edit_distance(const std::string &a, const std::string &b)
  {
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : a)
    {
      std::size_t diagonal = row[0]++;
      for (std::size_t j = 0; j < b.size(); ++j)
      {
        const std::size_t replaced = diagonal + (letter == b[j] ? 0 : 1);
        diagonal = row[j + 1];
        row[j + 1] = std::min({replaced, row[j] + 1, row[j + 1] + 1});
      }
    }
    return row.back();
  }

  std::string unknown_name(const std::string_view kind, const std::string_view name,
                           const std::vector<std::string> &valid)
  {
    const std::string message = "unknown " + std::string(kind) + " " + quote(name);
    if (valid.empty())
      return message + "; there are none";

    const std::string typed = lower_case(name.substr(0, 100));
    const auto distance = [&typed](const std::string &candidate) {
      const std::string lower = lower_case(candidate);
      // A name that was cut short, such as "Robin", is nearer than any other of its length.
      const bool shortened = typed.size() > 2 && lower.find(typed) != std::string::npos;
      return std::min(edit_distance(typed, lower), shortened ? 2 : std::string::npos);
    };
    const auto nearest =
      std::min_element(valid.begin(), valid.end(),
                       [&](const auto &a, const auto &b) { return distance(a) < distance(b); });
    // The two names may look the same.
    const std::optional<ForeignCharacter> foreign =
      first_foreign_character(*nearest) ? std::nullopt : first_foreign_character(name);
    return message + "; did you mean " + quote(*nearest) + "?" +
           (foreign ? " " + foreign->complaint + "." : "") +
           (valid.size() > 1 ? "\nValid are: " + with_bytes_escaped(join(valid)) + "." : "");
  }

  std::string wrap(const std::string_view text, const std::string_view prefix)
  {
    constexpr std::size_t width = 100;
    std::istringstream words{std::string(text)};
    std::string result;
    std::string line;
    for (std::string word; words >> word;)
    {
      if (!line.empty() && prefix.size() + line.size() + word.size() >= width)
      {
        result.append(prefix).append(line).append("\n");
        line.clear();
      }
      line.append(line.empty() ? "" : " ").append(word);
    }
    return result.append(prefix).append(line).append("\n");
  }
} // namespace Raspen::internal
