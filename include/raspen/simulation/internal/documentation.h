#pragma once

#include <raspen/simulation/internal/settings.h>

#include <string>

// Text that is generated from the declarations of entries, models and methods.

namespace Raspen::internal
{
  /// The first line of a resolved parameter file.
  extern const char *const resolved_input_mark;

  enum class Comments
  {
    none,
    descriptions
  };

  /// A parameter file with every entry.
  std::string parameter_file(const std::vector<NamedSection> &sections, Comments comments);

  /// The same with descriptions and, if there is none, a Boundary section as a comment.
  std::string parameter_template(const Input &input);

  /// The parameter reference, in Markdown.
  std::string parameter_reference();

  /// The text of --help, in general or on a model or a method. Throws InputError.
  std::string help(const std::string &topic);
} // namespace Raspen::internal
