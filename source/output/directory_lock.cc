#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/directory_lock.h>
#include <raspen/output/internal/files.h>

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace Raspen::internal
{
  namespace
  {
    using Path = std::filesystem::path;

    constexpr std::string_view run_prefix = "run-";

    bool is_directory_of_run(const Path &directory)
    {
      const std::string name = directory.filename();
      return name.size() > run_prefix.size() && name.rfind(run_prefix, 0) == 0 &&
             name.find_first_not_of("0123456789", run_prefix.size()) == std::string::npos;
    }

    enum class Access
    {
      exclusive = LOCK_EX,
      shared = LOCK_SH
    };

    /// An open directory, and the lock that it may hold until it is closed.
    class Handle
    {
    public:
      explicit Handle(const Path &directory)
        : descriptor(open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC))
      {}

      Handle(const Handle &) = delete;
      Handle &operator=(const Handle &) = delete;

      ~Handle()
      {
        if (descriptor < 0)
          return;
        // A forked child would keep the lock alive.
        flock(descriptor, LOCK_UN);
        close(descriptor);
      }

      /// False only if another lock stands in the way.
      bool try_lock(const Access access) const
      {
        return flock(descriptor, static_cast<int>(access) | LOCK_NB) == 0 || errno != EWOULDBLOCK;
      }

      /// Whether the path no longer leads to what was opened.
      bool is_gone(const Path &directory) const
      {
        struct stat named = {};
        struct stat opened = {};
        return stat(directory.c_str(), &named) != 0 ||
               (fstat(descriptor, &opened) == 0 && opened.st_ino != named.st_ino);
      }

    private:
      int descriptor;
    };

    /// Makes a directory and its parents, and at its end removes those that have stayed empty.
    class NewDirectories
    {
    public:
      NewDirectories() = default;
      NewDirectories(const NewDirectories &) = delete;
      NewDirectories &operator=(const NewDirectories &) = delete;

      void make(const Path &directory)
      {
        std::error_code error;
        for (Path path = directory;
             !path.empty() && !std::filesystem::exists(path, error) && !error;
             path = path.parent_path())
          innermost_first.push_back(path);
        make_directory(directory);
      }

      ~NewDirectories()
      {
        // One that another run has locked in the meantime is that run's.
        for (const Path &path : innermost_first)
          if (const Handle handle(path); handle.try_lock(Access::exclusive))
            rmdir(path.c_str());
      }

    private:
      std::vector<Path> innermost_first;
    };

    /// The directories that this process has locked: a sweep must not keep out its own runs.
    std::set<Path> locked_here;
    std::mutex locked_here_mutex;
  } // namespace

  class DirectoryLock::Claim
  {
  public:
    explicit Claim(const Path &directory)
    {
      const std::lock_guard lock(locked_here_mutex);
      // A run that ends without results takes its new directory away, perhaps at this moment.
      constexpr unsigned most_attempts = 3;
      for (unsigned k = 0; k < most_attempts && (!own || own->is_gone(directory)); ++k)
        take(directory);
      locked_here.insert(real_path);
    }

    Claim(const Claim &) = delete;
    Claim &operator=(const Claim &) = delete;

    ~Claim()
    {
      const std::lock_guard lock(locked_here_mutex);
      locked_here.erase(real_path);
    }

  private:
    void take(const Path &directory)
    {
      const auto refuse = [](const Path &taken) {
        throw InputError("the directory " + quote(taken.string()) +
                         " is in use by another run; wait for that to end, or choose another "
                         "with --output");
      };
      made.make(directory);
      std::error_code ignored;
      real_path = std::filesystem::canonical(directory, ignored);
      // A sweep cannot hold a lock for each of its runs, so their directories defer to its own.
      if (const Path above = real_path.parent_path();
          is_directory_of_run(real_path) && locked_here.count(above) == 0 &&
          !parent.emplace(above).try_lock(Access::shared))
        refuse(above);
      if (!own.emplace(directory).try_lock(Access::exclusive))
        refuse(directory);
    }

    Path real_path;
    /// Before the handles, so that it ends after them.
    NewDirectories made;
    std::optional<Handle> parent;
    std::optional<Handle> own;
  };

  Path directory_of_run(const Path &sweep, const std::size_t number)
  {
    return sweep / (std::string(run_prefix) + std::to_string(number));
  }

  DirectoryLock::DirectoryLock(const Path &directory, const Communicator &ranks)
  {
    ranks.agree([&] {
      if (ranks.is_root())
        claim = std::make_unique<Claim>(directory);
    });
  }

  DirectoryLock::~DirectoryLock() = default;
} // namespace Raspen::internal
