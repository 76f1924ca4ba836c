#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace Raspen::internal
{
  /// Makes the directory and its parents. Throws Error.
  void make_directory(const std::filesystem::path &directory);

  /// Writes under another name and then renames, so that the file is never seen in part. Throws
  /// Error.
  void write_file(const std::filesystem::path &file, std::string_view contents);

  /// Text as the content or an attribute of an XML element.
  std::string xml_text(std::string_view text);
} // namespace Raspen::internal
