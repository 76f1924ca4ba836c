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
    : WholeFile(std::move(name), durability, Role::owner)
  {}

  WholeFile::WholeFile(std::filesystem::path name, const Durability durability, const Role role)
    : file(std::move(name)), durability(durability), part(file.string() + ".part"),
      stream(std::fopen(part.c_str(), role == Role::owner ? "wb" : "r+b")),
      has_part(stream != nullptr && role == Role::owner)
  {
    check(stream != nullptr);
  }

  void WholeFile::write_part(const std::filesystem::path &file, const std::uint64_t offset,
                             const std::string_view contents)
  {
    WholeFile guest(file, Durability::on_disk, Role::guest);
    guest.overwrite(offset, contents);
    guest.close_stream();
    guest.throw_failure();
  }

  void WholeFile::throw_failure() const
  {
    if (first_error != 0)
      throw Error("cannot write " + quote(file.string()) + ": " + std::strerror(first_error));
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
    length += contents.size();
  }

  void WholeFile::overwrite(const std::uint64_t offset, const std::string_view contents)
  {
    const std::uint64_t end = length;
    check(first_error != 0 || fseeko(stream, static_cast<off_t>(offset), SEEK_SET) == 0);
    append(contents);
    length = end;
    check(first_error != 0 || fseeko(stream, static_cast<off_t>(end), SEEK_SET) == 0);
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

  void WholeFile::close_stream()
  {
    if (first_error == 0 && durability == Durability::on_disk)
    {
      check(std::fflush(stream) == 0);
      synchronize(fileno(stream));
    }
    if (stream != nullptr)
      check(std::fclose(std::exchange(stream, nullptr)) == 0);
  }

  void WholeFile::finish(const std::filesystem::path &predecessor)
  {
    // The contents reach the disk before the name does, and the name is part of the directory.
    close_stream();
    if (first_error == 0 && !predecessor.empty())
      check(std::rename(file.c_str(), predecessor.c_str()) == 0 || errno == ENOENT);
    if (first_error == 0)
      check(std::rename(part.c_str(), file.c_str()) == 0);
    if (first_error == 0 && durability == Durability::on_disk)
      synchronize_directory();
    throw_failure();
    has_part = false;
  }

  void write_file(const std::filesystem::path &file, const std::string_view contents)
  {
    WholeFile whole(file);
    whole.append(contents);
    whole.finish();
  }

  bool insert_before_end(const std::filesystem::path &file, const std::string_view end,
                         const std::string_view text)
  {
    const int descriptor = open(file.c_str(), O_RDWR | O_CLOEXEC);
    if (descriptor < 0)
      return false;
    const off_t size = lseek(descriptor, 0, SEEK_END);
    const off_t place = size - static_cast<off_t>(end.size());
    const auto put = [&](const std::string_view bytes) {
      return pwrite(descriptor, bytes.data(), bytes.size(), place) ==
             static_cast<ssize_t>(bytes.size());
    };
    std::string found(end.size(), '\0');
    const bool fits =
      place >= 0 && pread(descriptor, found.data(), found.size(), place) > 0 && found == end;
    const bool is_done = fits && put(std::string(text).append(end));
    if (fits && !is_done && ftruncate(descriptor, size) == 0)
      put(end);
    return close(descriptor) == 0 && is_done;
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
