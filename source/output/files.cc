#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/files.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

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

  void write_file(const std::filesystem::path &file, const std::string_view contents)
  {
    const std::string part = file.string() + ".part";
    std::FILE *const stream = std::fopen(part.c_str(), "wb");
    bool is_written = stream != nullptr;
    if (is_written)
    {
      is_written = std::fwrite(contents.data(), 1, contents.size(), stream) == contents.size();
      is_written = std::fclose(stream) == 0 && is_written;
    }
    if (is_written && std::rename(part.c_str(), file.c_str()) == 0)
      return;
    const std::string cause = std::strerror(errno);
    if (stream != nullptr)
      std::remove(part.c_str());
    throw Error("cannot write " + quote(file.string()) + ": " + cause);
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
