#include <raspen/base/internal/characters.h>
#include <raspen/base/internal/types.h>
#include <raspen/simulation/internal/command_line.h>

#include <algorithm>
#include <filesystem>
#include <map>

namespace Raspen::internal
{
  namespace
  {
    const std::map<std::string, Action> actions = {{"--check", Action::check},
                                                   {"--check-jacobian", Action::check_jacobian},
                                                   {"--help", Action::help},
                                                   {"--print-parameters", Action::print_parameters},
                                                   {"--print-reference", Action::print_reference},
                                                   {"--version", Action::version}};

    const std::vector<std::string> with_values = {"--set",    "--sweep",   "--with",
                                                  "--output", "--threads", "--plugin"};

    bool is_option(const std::string &argument)
    {
      if (argument.size() > 1 && argument[0] == '-')
        return true;
      // Word processors turn "--" into a dash.
      std::error_code ignored;
      return argument.size() > 1 &&
             (with_plain_minus(argument)[0] == '-' || argument.rfind("\u2014", 0) == 0) &&
             !std::filesystem::exists(argument, ignored);
    }

    [[noreturn]] void reject_option(const std::string &option)
    {
      std::vector<std::string> names = with_values;
      names.insert(names.end(), {"--quiet", "--resume"});
      for (const auto &action : actions)
        names.push_back(action.first);
      throw InputError(unknown_name("option", option, names));
    }

    unsigned read_threads(const std::string &text)
    {
      try
      {
        return Types::integer(1, 1024).parse(text, {});
      }
      catch (const InputError &error)
      {
        throw InputError(std::string("--threads: ") + error.what());
      }
    }
  } // namespace

  CommandLine::CommandLine(const std::vector<std::string> &arguments)
  {
    for (auto next = arguments.begin(); next != arguments.end();)
    {
      const std::string argument = *next == "-h" ? "--help" : *next;
      ++next;
      const std::string option = argument.substr(0, argument.find('='));
      if (std::find(with_values.begin(), with_values.end(), option) != with_values.end())
      {
        const bool is_joined = option != argument;
        if (!is_joined && (next == arguments.end() || next->rfind("--", 0) == 0))
          throw InputError(option + " needs a value; see --help");
        take(option, is_joined ? argument.substr(option.size() + 1) : *next++);
      }
      else if (argument == "--quiet")
        quiet = true;
      else if (argument == "--resume")
        resumes = true;
      else if (actions.count(argument) > 0)
        action = actions.at(argument);
      else if (is_option(argument))
        reject_option(argument);
      else if (action == Action::help)
        help_topic += (help_topic.empty() ? "" : " ") + argument;
      else if (file.empty())
        file = argument;
      else
        throw InputError("one parameter file is expected, but there are " + quote(file) + " and " +
                         quote(argument) + "; a value with spaces needs quotes");
    }
  }

  void CommandLine::take(const std::string &option, const std::string &value)
  {
    if (trim(value).empty())
      throw InputError(option + " needs a value; see --help");
    if (option == "--set")
      assignments.push_back(value);
    else if (option == "--plugin")
      plugins.push_back(value);
    else if (option == "--output")
      output = value;
    else if (option == "--threads")
      threads = read_threads(value);
    else
      add_sweep(option, value);
  }

  void CommandLine::add_sweep(const std::string &option, const std::string &text)
  {
    const std::string where = option + " " + quote(text) + ": ";
    const std::size_t equals = text.find('=');
    const SweptEntry entry{trim(text.substr(0, equals)),
                           split(equals == std::string::npos ? "" : text.substr(equals + 1), ';'),
                           option};
    if (entry.values.empty())
      throw InputError(where + "expected is 'Section/Key=a;b;c', or 'name=a;b;c' for a constant");
    for (const std::vector<SweptEntry> &sweep : sweeps)
      for (const SweptEntry &earlier : sweep)
        if (earlier.name == entry.name)
          throw InputError(where + quote(entry.name) + " is swept twice");

    if (option == "--sweep")
      sweeps.emplace_back();
    else if (sweeps.empty())
      throw InputError(where + "there is no --sweep before it");
    else if (const std::size_t n = sweeps.back()[0].values.size(); n != entry.values.size())
      throw InputError(where + "it has " + std::to_string(entry.values.size()) +
                       " value(s), but the --sweep before it has " + std::to_string(n));
    sweeps.back().push_back(entry);
  }
} // namespace Raspen::internal
