#pragma once

#include <raspen/base/input.h>

#include <optional>
#include <string>
#include <vector>

namespace Raspen::internal
{
  enum class Action
  {
    solve,
    check,
    check_jacobian,
    help,
    print_parameters,
    print_reference,
    version
  };

  /// One --sweep or --with.
  struct SweptEntry
  {
    std::string name;
    std::vector<std::string> values;
    std::string option;
  };

  struct CommandLine
  {
    /// Throws InputError.
    explicit CommandLine(const std::vector<std::string> &arguments);

    Action action = Action::solve;
    std::string help_topic;
    std::string file;
    std::vector<std::string> assignments;
    std::vector<std::string> plugins;
    std::optional<std::string> output;
    unsigned threads = 0;
    bool quiet = false;
    bool resumes = false;

    /// Each --sweep with its --withs. The last one changes fastest.
    std::vector<std::vector<SweptEntry>> sweeps;

  private:
    void take(const std::string &option, const std::string &value);
    void add_sweep(const std::string &option, const std::string &text);
  };
} // namespace Raspen::internal
