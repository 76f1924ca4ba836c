#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace Raspen::internal
{
  std::string trim(std::string_view text);
  std::string lower_case(std::string_view text);

  /// Whether two names are one but for letter case and the number of spaces.
  bool same_name(std::string_view a, std::string_view b);

  /// The valid name that a typed one means: itself, or else the only one that is the same_name().
  std::optional<std::string> spelling_among(const std::string &typed,
                                            const std::vector<std::string> &valid);

  /// The same among the keys of a map. If there is none, the typed name.
  template <typename Map>
  std::string key_for(const std::string &typed, const Map &map)
  {
    std::vector<std::string> keys;
    for (const auto &item : map)
      keys.push_back(item.first);
    return spelling_among(typed, keys).value_or(typed);
  }

  /// Cuts at each separator outside brackets and trims the pieces. Empty text has no pieces.
  std::vector<std::string> split(std::string_view text, char separator);

  /// The text without the pair of braces that encloses all of it, if there is one.
  std::string without_braces(const std::string &text);

  std::string join(const std::vector<std::string> &pieces, std::string_view separator = ", ");

  std::string quote(std::string_view text);

  /// The shortest text that reads back as the same number.
  std::string exact_text(double value);

  /// A number for people to read, with at most this many digits.
  std::string short_text(double value, int digits = 6);

  /// The number with which the text starts, and its length. Fortran's 1d-8 is one too.
  std::optional<double> leading_number(std::string_view text, std::size_t &length);

  /// A text file of at most 16 MB, without its byte-order mark and with any line ends as '\n'.
  /// Throws InputError.
  std::string read_text_file(const std::filesystem::path &file);

  bool is_name_character(char c);

  /// Whether the text is a letter or an underscore followed by letters, digits and underscores.
  bool is_identifier(std::string_view text);

  /// All identifiers in the text.
  std::vector<std::string> identifiers_in(std::string_view text);

  /// How many characters must be added, dropped or replaced to turn one text into the other.
  std::size_t edit_distance(const std::string &a, const std::string &b);

  /// The message for a name that is not among the valid ones: it suggests the nearest.
  std::string unknown_name(std::string_view kind, std::string_view name,
                           const std::vector<std::string> &valid);

  /// Breaks the text into lines of at most 100 characters, each starting with `prefix`.
  std::string wrap(std::string_view text, std::string_view prefix);
} // namespace Raspen::internal
