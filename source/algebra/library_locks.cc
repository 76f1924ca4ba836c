#include <raspen/algebra/internal/library_locks.h>
#include <raspen/base/errors.h>
#include <raspen/base/internal/signal_masks.h>
#include <raspen/base/internal/threads.h>

#include <dlfcn.h>

// Which BLAS and OpenMP a program gets is settled when it is loaded, so they are looked up by name.

namespace Raspen::internal
{
  namespace
  {
    template <typename Signature>
    Signature *loaded_function(const char *name)
    {
      return reinterpret_cast<Signature *>(dlsym(RTLD_DEFAULT, name));
    }

    /// A number of a library that may not be loaded.
    struct Setting
    {
      Setting(const char *getter, const char *setter)
        : get(loaded_function<int()>(getter)), set(loaded_function<void(int)>(setter))
      {}

      /// Returns the former value.
      int exchange(const int value) const
      {
        if (get == nullptr || set == nullptr)
          return value;
        const int former = get();
        if (former != value)
          set(value);
        return former;
      }

      int (*get)();
      void (*set)(int);
    };

    /// Each thread has its own. CHOLMOD asks OpenMP for four threads, whatever OMP_NUM_THREADS
    /// says.
    const Setting &openmp_levels()
    {
      static const Setting setting("omp_get_max_active_levels", "omp_set_max_active_levels");
      return setting;
    }

    /// The process has one such number. The first to come sets it, and the last to leave restores
    /// it.
    void count_blas_users(const int change)
    {
      static const Setting threads("openblas_get_num_threads", "openblas_set_num_threads");
      static std::mutex mutex;
      static int n_users = 0;
      static int former = 1;
      const std::lock_guard lock(mutex);
      if (n_users == 0)
        former = threads.exchange(1);
      n_users += change;
      if (n_users == 0)
        threads.exchange(former);
    }

    /// METIS puts back the handler that it found, but without its flags and for one use only.
    class KeptHandler
    {
    public:
      explicit KeptHandler(const int signal) : signal(signal)
      {
        sigaction(signal, nullptr, &action);
      }
      KeptHandler(const KeptHandler &) = delete;
      KeptHandler &operator=(const KeptHandler &) = delete;
      ~KeptHandler() { sigaction(signal, &action, nullptr); }

    private:
      int signal;
      struct sigaction action = {};
    };
  } // namespace

  bool blas_is_serial_openblas()
  {
    static auto *const parallel = loaded_function<int()>("openblas_get_parallel");
    return parallel != nullptr && parallel() == 0;
  }

  BlasUse::BlasUse() : former_levels(openmp_levels().exchange(0))
  {
    static std::mutex mutex;
    if (blas_is_serial_openblas())
      turn = std::unique_lock(mutex);
    count_blas_users(1);
  }

  BlasUse::~BlasUse()
  {
    count_blas_users(-1);
    openmp_levels().exchange(former_levels);
  }

  void with_metis(const std::function<void()> &work)
  {
    static std::mutex mutex;
    const std::lock_guard lock(mutex);
    const KeptHandler for_memory(SIGABRT);
    const KeptHandler for_errors(SIGTERM);
    work();
    // METIS leaves a failed call by raising SIGTERM. Where that is blocked, it carries on instead.
    if (take_raised_signal(SIGTERM))
      throw Error("METIS has failed; it may be short of memory");
  }

  std::unique_lock<std::recursive_mutex> use_trilinos()
  {
    // Outside a parallel loop nothing competes, and a lock held there would block the loops within.
    static std::recursive_mutex mutex;
    return inside_parallel_loop() ? std::unique_lock(mutex)
                                  : std::unique_lock<std::recursive_mutex>();
  }
} // namespace Raspen::internal
