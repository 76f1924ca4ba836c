#pragma once

#include <cstdint>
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
    /// The bytes appended so far.
    std::uint64_t size() const { return length; }
    /// Replaces some of those.
    void overwrite(std::uint64_t offset, std::string_view contents);
    /// Throws Error if anything has failed so far.
    void throw_failure() const;

    /// For another process: writes beyond the end of a file that is not finished yet, and waits
    /// until the disk has that. Throws Error.
    static void write_part(const std::filesystem::path &file, std::uint64_t offset,
                           std::string_view contents);

    /// A file of this name that was there before moves to `predecessor`, if that is given. Throws
    /// Error.
    void finish(const std::filesystem::path &predecessor = {});

  private:
    enum class Role
    {
      owner,
      guest
    };
    WholeFile(std::filesystem::path file, Durability durability, Role role);

    void close_stream();
    void check(bool has_succeeded);
    void synchronize(int descriptor);
    void synchronize_directory();

    std::filesystem::path file;
    Durability durability;
    std::string part;
    std::FILE *stream;
    bool has_part;
    int first_error = 0;
    std::uint64_t length = 0;
  };

  /// Through a WholeFile. Throws Error.
  void write_file(const std::filesystem::path &file, std::string_view contents);

  /// Makes a file longer by a single write, at no cost for what it has. False if it does not end
  /// like that, or cannot take the text; it is then as it was.
  bool insert_before_end(const std::filesystem::path &file, std::string_view end,
                         std::string_view text);

  /// Such as solution-0012.
  std::string numbered_name(const std::string &stem, std::size_t number);

  /// Text as the content or an attribute of an XML element.
  std::string xml_text(std::string_view text);
} // namespace Raspen::internal
