#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/diagnostics_folders.h>
#include <raspen/output/internal/files.h>

#include <algorithm>
#include <cstdlib>
#include <set>
#include <vector>

namespace Raspen::internal
{
  namespace
  {
    constexpr const char *digits = "0123456789";

    /// With a # for each number.
    std::string pattern_of(const std::filesystem::path &path)
    {
      std::string name = path.filename().string();
      for (std::size_t k = name.find_first_of(digits); k != std::string::npos;
           k = name.find_first_of(digits, k))
        name.replace(k, std::min(name.find_first_not_of(digits, k), name.size()) - k, 1, '#');
      return name;
    }

    bool is_diagnostic(const std::filesystem::path &file)
    {
      static const std::set<std::string> patterns = [] {
        std::set<std::string> all = {"outcome.csv",  "spectrum.csv",   "ritz-values.csv",
                                     "spectrum.svg", "iterates.pvd",   "subdomains.csv",
                                     "unknowns.csv", "jacobian-#.mtx", "local-#.mtx",
                                     "local-#.csv",  "coarse-#.mtx",   "coarse-basis-#.mtx"};
        for (const char *stem : {"iterate-#", "subdomains", "coarse-basis-#"})
          for (const char *ending : {".vtu", ".pvtu", ".#.vtu"})
            all.insert(std::string(stem) + ending);
        return all;
      }();
      return patterns.count(pattern_of(file)) > 0;
    }

    /// The solve that a folder is about; 0 if it is none of ours.
    std::size_t solve_of(const std::filesystem::path &folder)
    {
      const std::string pattern = pattern_of(folder);
      if (pattern != "solve-#" && pattern != "solve-#-attempt-#")
        return 0;
      const std::string name = folder.filename().string();
      return std::strtoul(name.c_str() + pattern.find('#'), nullptr, 10);
    }

    /// Nothing if it is no directory.
    std::vector<std::filesystem::path> contents_of(const std::filesystem::path &directory)
    {
      std::error_code error;
      std::vector<std::filesystem::path> paths;
      for (const auto &entry : std::filesystem::directory_iterator(directory, error))
        paths.push_back(entry.path());
      return paths;
    }

    void remove_path(const std::filesystem::path &path)
    {
      std::error_code error;
      std::filesystem::remove(path, error);
      if (error)
        throw Error("cannot remove " + quote(path.string()) + ": " + error.message());
    }
  } // namespace

  std::string folder_of_attempt(const std::size_t solve, const std::size_t attempt)
  {
    return numbered_name("solve", solve) +
           (attempt > 1 ? "-attempt-" + std::to_string(attempt) : "");
  }

  void remove_diagnostics(const std::filesystem::path &directory, const std::size_t first_solve)
  {
    for (const std::filesystem::path &folder : contents_of(directory))
    {
      if (solve_of(folder) < first_solve)
        continue;
      const std::vector<std::filesystem::path> files = contents_of(folder);
      for (const std::filesystem::path &file : files)
        if (is_diagnostic(file))
          remove_path(file);
      if (!files.empty() && std::all_of(files.begin(), files.end(), is_diagnostic))
        remove_path(folder);
    }
  }
} // namespace Raspen::internal
