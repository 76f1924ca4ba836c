#pragma once

#include <optional>
#include <string>
#include <string_view>

// Input stays the bytes that it came as, since these must match a path or a mesh's name. They
// become UTF-8 where they are written.

namespace Raspen::internal
{
  /// For result files: a byte that is not UTF-8 becomes the character of its number, so names that
  /// differ stay different.
  std::string as_utf8(std::string_view bytes);

  /// For messages and parameter files: such a byte becomes "\xE9", which the latter can hold.
  std::string with_bytes_escaped(std::string_view bytes);

  /// The reverse of that.
  std::string with_bytes_unescaped(std::string_view text);

  /// The start of the character that `position` lies in.
  std::size_t start_of_character(std::string_view text, std::size_t position);

  /// With '-' for each typographic minus sign, hyphen and en dash.
  std::string with_plain_minus(std::string_view text);

  /// A character that is not ASCII. It may look like one that is, or like nothing.
  struct ForeignCharacter
  {
    std::size_t position;
    /// Names it by its number, and says what to do.
    std::string complaint;
  };

  std::optional<ForeignCharacter> first_foreign_character(std::string_view text);
} // namespace Raspen::internal
