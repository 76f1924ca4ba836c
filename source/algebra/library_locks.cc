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

    bool call_if_loaded(const char *name, const int argument)
    {
      auto *const function = loaded_function<void(int)>(name);
      if (function != nullptr)
        function(argument);
      return function != nullptr;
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

  std::unique_lock<std::mutex> use_blas()
  {
    [[maybe_unused]] static const bool once = call_if_loaded("openblas_set_num_threads", 1);
    // CHOLMOD asks OpenMP for four threads, whatever OMP_NUM_THREADS says.
    [[maybe_unused]] thread_local const bool once_a_thread =
      call_if_loaded("omp_set_max_active_levels", 0);

    static std::mutex mutex;
    return blas_is_serial_openblas() ? std::unique_lock(mutex) : std::unique_lock<std::mutex>();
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
