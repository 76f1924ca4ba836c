#include <unistd.h>

#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/files.h>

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

  WholeFile::WholeFile(std::filesystem::path name)
    : file(std::move(name)), part(file.string() + ".part"), stream(std::fopen(part.c_str(), "wb")),
      has_part(stream != nullptr)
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

  void WholeFile::synchronize()
  {
    // Some file systems cannot do it.
    if (first_error == 0)
      check(std::fflush(stream) == 0 && (fsync(fileno(stream)) == 0 || errno == EINVAL));
  }

  void WholeFile::finish(const std::filesystem::path &predecessor)
  {
    if (stream != nullptr)
      check(std::fclose(std::exchange(stream, nullptr)) == 0);
    if (first_error == 0 && !predecessor.empty())
      check(std::rename(file.c_str(), predecessor.c_str()) == 0 || errno == ENOENT);
    if (first_error == 0)
      check(std::rename(part.c_str(), file.c_str()) == 0);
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

  std::string xml_text(const std::string_view text)
  {
    std::string result;
    for (const char c : text)
      if (c == '<' || c == '>' || c == '&' || c == '"')
        result += "&#" + std::to_string(c) + ";";
      else
        result += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    return result;
  }
} // namespace Raspen::internal
