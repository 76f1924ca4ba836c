#pragma once

#include <filesystem>
#include <string>

namespace Raspen::internal
{
  /// raspen's version and its libraries', a line each.
  std::string versions();

  /// The path itself or, if there is no such file, the installed example of that name, such as
  /// prm/gu-kwok/forchheimer.prm.
  std::filesystem::path find_example(const std::filesystem::path &file);

  /// Loads a library whose models or solvers register themselves. Throws InputError.
  void load_plugin(const std::string &path);

  /// Throws InputError if both deal.II's Debug and its Release library are loaded.
  void check_for_one_dealii();
} // namespace Raspen::internal
