#include <raspen/base/internal/characters.h>

#include <boost/locale/utf.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdio>
#include <iterator>

namespace Raspen::internal
{
  namespace
  {
    namespace utf = boost::locale::utf;

    constexpr unsigned first_beyond_ascii = 0x80;

    /// A character, or else a single byte that is part of none.
    struct Character
    {
      std::string_view bytes;
      utf::code_point number;
      bool is_stray_byte;
    };

    Character first_of(const std::string_view text)
    {
      const char *end = text.data();
      const utf::code_point number = utf::utf_traits<char>::decode(end, text.data() + text.size());
      if (utf::is_valid_codepoint(number))
        return {text.substr(0, end - text.data()), number, false};
      return {text.substr(0, 1), static_cast<unsigned char>(text[0]), true};
    }

    template <typename Spelling>
    std::string respelt(std::string_view text, const Spelling &spelling)
    {
      std::string result;
      while (!text.empty())
      {
        const Character character = first_of(text);
        result += spelling(character);
        text.remove_prefix(character.bytes.size());
      }
      return result;
    }

    std::string hexadecimal(const unsigned number, const int n_digits)
    {
      std::array<char, 16> digits{};
      std::snprintf(digits.data(), digits.size(), "%0*X", n_digits, number);
      return digits.data();
    }
  } // namespace

  std::string as_utf8(const std::string_view bytes)
  {
    return respelt(bytes, [](const Character &c) {
      std::string encoded;
      utf::utf_traits<char>::encode(c.number, std::back_inserter(encoded));
      return encoded;
    });
  }

  std::string with_bytes_escaped(const std::string_view bytes)
  {
    return respelt(bytes, [](const Character &c) {
      return c.is_stray_byte ? "\\x" + hexadecimal(c.number, 2) : std::string(c.bytes);
    });
  }

  std::string with_bytes_unescaped(const std::string_view text)
  {
    std::string bytes;
    for (std::size_t i = 0; i < text.size(); ++i)
    {
      unsigned number = 0;
      if (i + 4 <= text.size() && text.compare(i, 2, "\\x") == 0)
        std::from_chars(text.data() + i + 2, text.data() + i + 4, number, 16);
      const bool is_escape = number >= first_beyond_ascii;
      bytes += is_escape ? static_cast<char>(number) : text[i];
      i += is_escape ? 3 : 0;
    }
    return bytes;
  }

  std::size_t start_of_character(const std::string_view text, std::size_t position)
  {
    while (position > 0 && position < text.size() &&
           utf::utf_traits<char>::is_trail(text[position]))
      --position;
    return position;
  }

  std::string with_plain_minus(const std::string_view text)
  {
    // The em dash is not among them: editors make it from "--", which has the other sign.
    static constexpr std::array<utf::code_point, 7> dashes = {0x2010, 0x2011, 0x2012, 0x2013,
                                                              0x2212, 0xFE63, 0xFF0D};
    return respelt(text, [](const Character &c) {
      return std::count(dashes.begin(), dashes.end(), c.number) > 0 ? std::string_view("-")
                                                                    : c.bytes;
    });
  }

  std::optional<ForeignCharacter> first_foreign_character(const std::string_view text)
  {
    for (std::size_t i = 0; i < text.size(); ++i)
      if (const Character c = first_of(text.substr(i)); c.number >= first_beyond_ascii)
        return ForeignCharacter{
          i, "'" + with_bytes_escaped(c.bytes) + "'" +
               (c.is_stray_byte ? "" : " (U+" + hexadecimal(c.number, 4) + ")") +
               " is not ASCII; if it was pasted, type it anew, and a dash or a minus sign as '-'"};
    return std::nullopt;
  }
} // namespace Raspen::internal
