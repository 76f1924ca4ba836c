#include <raspen/base/internal/environment.h>

#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <string_view>

namespace Raspen::internal
{
  namespace
  {
    bool is_thread_count(std::string_view text)
    {
      // deal.II makes room for so many threads, whatever the machine has.
      constexpr unsigned most_threads = 1U << 16;
      text = text.substr(0, text.find_last_not_of(' ') + 1);
      text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
      unsigned count = 0;
      const char *const end = text.data() + text.size();
      // NOLINTNEXTLINE(bugprone-suspicious-stringview-data-usage): it gets the end.
      return std::from_chars(text.data(), end, count).ptr == end && count > 0 &&
             count <= most_threads;
    }

    bool is_bad_thread_limit(const std::string_view entry)
    {
      constexpr std::string_view name = "DEAL_II_NUM_THREADS=";
      if (entry.substr(0, name.size()) != name || is_thread_count(entry.substr(name.size())))
        return false;
      // An empty variable is a common way to say that it is not set.
      if (entry.size() > name.size())
      {
        constexpr std::string_view warning =
          "raspen: warning: DEAL_II_NUM_THREADS is not a number of threads, and is ignored\n";
        [[maybe_unused]] const ssize_t written =
          write(STDERR_FILENO, warning.data(), warning.size());
      }
      return true;
    }
  } // namespace

  void drop_bad_thread_limit(int /*argc*/, char ** /*argv*/, char **environment)
  {
    // unsetenv() would not find the environment yet.
    char **end = environment;
    while (*end != nullptr)
      ++end;
    *std::remove_if(environment, end, is_bad_thread_limit) = nullptr;
  }
} // namespace Raspen::internal
