#pragma once

#include <cstdio>
#include <filesystem>
#include <string>
#include <string_view>

namespace Raspen::internal
{
  /// Makes the directory and its parents. Throws Error.
  void make_directory(const std::filesystem::path &directory);

  enum class Durability
  {
    cached,
    /// It outlasts a crash of the machine.
    on_disk
  };

  /// Is written under another name and then renamed, so that it is never seen in part.
  class WholeFile
  {
  public:
    explicit WholeFile(std::filesystem::path file, Durability durability = Durability::cached);
    WholeFile(const WholeFile &) = delete;
    WholeFile &operator=(const WholeFile &) = delete;
    ~WholeFile();

    /// A failure is thrown by finish().
    void append(std::string_view contents);

    /// A file of this name that was there before moves to `predecessor`, if that is given. Throws
    /// Error.
    void finish(const std::filesystem::path &predecessor = {});

  private:
    void check(bool has_succeeded);
    void synchronize(int descriptor);
    void synchronize_directory();

    std::filesystem::path file;
    Durability durability;
    std::string part;
    std::FILE *stream;
    bool has_part;
    int first_error = 0;
  };

  /// Through a WholeFile. Throws Error.
  void write_file(const std::filesystem::path &file, std::string_view contents);

  /// Such as solution-0012.
  std::string numbered_name(const std::string &stem, std::size_t number);

  /// Text as the content or an attribute of an XML element.
  std::string xml_text(std::string_view text);
} // namespace Raspen::internal
