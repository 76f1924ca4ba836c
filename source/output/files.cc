#include <raspen/base/errors.h>
#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/files.h>

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <utility>

namespace Raspen::internal
{
  void make_directory(const std::filesystem::path &directory)
  {
    std::error_code error;
    std::filesystem::create_directories(directory, error);
    if (error)
      throw Error("cannot make the directory " + quote(directory.string()) + ": " +
                  error.message());
  }

  WholeFile::WholeFile(std::filesystem::path name, const Durability durability)
    : file(std::move(name)), durability(durability), part(file.string() + ".part"),
      stream(std::fopen(part.c_str(), "wb")), has_part(stream != nullptr)
  {
    check(has_part);
  }

  WholeFile::~WholeFile()
  {
    if (stream != nullptr)
      std::fclose(stream);
    if (has_part)
      std::remove(part.c_str());
  }

  void WholeFile::check(const bool has_succeeded)
  {
    if (!has_succeeded && first_error == 0)
      first_error = errno != 0 ? errno : EIO;
  }

  void WholeFile::append(const std::string_view contents)
  {
    if (first_error == 0 && !contents.empty())
      check(std::fwrite(contents.data(), 1, contents.size(), stream) == contents.size());
  }

  void WholeFile::synchronize(const int descriptor)
  {
    // Some file systems cannot do it.
    check(fsync(descriptor) == 0 || errno == EINVAL || errno == ENOTSUP);
  }

  void WholeFile::synchronize_directory()
  {
    const std::filesystem::path directory = file.has_parent_path() ? file.parent_path() : ".";
    // One may be allowed to write into a directory, and yet not to open it.
    if (const int descriptor = open(directory.c_str(), O_RDONLY | O_CLOEXEC); descriptor >= 0)
    {
      synchronize(descriptor);
      close(descriptor);
    }
  }

  void WholeFile::finish(const std::filesystem::path &predecessor)
  {
    // The contents reach the disk before the name does, and the name is part of the directory.
    if (first_error == 0 && durability == Durability::on_disk)
    {
      check(std::fflush(stream) == 0);
      synchronize(fileno(stream));
    }
    if (stream != nullptr)
      check(std::fclose(std::exchange(stream, nullptr)) == 0);
    if (first_error == 0 && !predecessor.empty())
      check(std::rename(file.c_str(), predecessor.c_str()) == 0 || errno == ENOENT);
    if (first_error == 0)
      check(std::rename(part.c_str(), file.c_str()) == 0);
    if (first_error == 0 && durability == Durability::on_disk)
      synchronize_directory();
    if (first_error != 0)
      throw Error("cannot write " + quote(file.string()) + ": " + std::strerror(first_error));
    has_part = false;
  }

  void write_file(const std::filesystem::path &file, const std::string_view contents)
  {
    WholeFile whole(file);
    whole.append(contents);
    whole.finish();
  }

  std::string numbered_name(const std::string &stem, const std::size_t number)
  {
    const std::string digits = std::to_string(number);
    return stem + "-" + std::string(digits.size() < 4 ? 4 - digits.size() : 0, '0') + digits;
  }

  std::string xml_text(const std::string_view text)
  {
    std::string result;
    for (const char c : as_utf8(text))
      if (c == '<' || c == '>' || c == '&' || c == '"')
        result += "&#" + std::to_string(c) + ";";
      else
        result += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    return result;
  }
} // namespace Raspen::internal
