#include <raspen/base/internal/signal_masks.h>

#include <pthread.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <ctime>
#include <filesystem>
#include <string>
#include <thread>

namespace Raspen::internal
{
  namespace
  {
    sigset_t earlier_mask;
    sigset_t new_mask;
    std::atomic<unsigned> n_threads_reached = 0;

    void adopt_new_mask(int /*signal*/, siginfo_t * /*info*/, void *context)
    {
      // The mask in the context becomes the thread's when the handler returns.
      for (int signal = 1; signal < NSIG; ++signal)
        if (sigismember(&new_mask, signal) == 1)
          sigaddset(&static_cast<ucontext_t *>(context)->uc_sigmask, signal);
      ++n_threads_reached;
    }

    /// OpenBLAS starts its threads while it is loaded, before main(). A thread can only change its
    /// own mask, so each is sent a signal whose handler does that.
    void spread_new_mask()
    {
      using namespace std::chrono_literals;
      // It is ignored by default, so it does no harm if it arrives late.
      constexpr int messenger = SIGURG;
      struct sigaction action = {};
      struct sigaction earlier = {};
      action.sa_sigaction = adopt_new_mask;
      action.sa_flags = SA_SIGINFO | SA_RESTART;
      sigaction(messenger, &action, &earlier);

      n_threads_reached = 0;
      unsigned n_threads = 0;
      std::error_code ignored;
      for (const auto &thread : std::filesystem::directory_iterator("/proc/self/task", ignored))
        if (syscall(SYS_tgkill, getpid(), std::stoi(thread.path().filename()), messenger) == 0)
          ++n_threads;
      // A thread that blocks the messenger never answers.
      const auto deadline = std::chrono::steady_clock::now() + 1s;
      while (n_threads_reached < n_threads && std::chrono::steady_clock::now() < deadline)
        std::this_thread::sleep_for(100us);
      sigaction(messenger, &earlier, nullptr);
    }
  } // namespace

  sigset_t signal_set(const std::initializer_list<int> signals)
  {
    sigset_t set;
    sigemptyset(&set);
    for (const int signal : signals)
      sigaddset(&set, signal);
    return set;
  }

  void block_in_all_threads(const sigset_t &signals)
  {
    new_mask = signals;
    pthread_sigmask(SIG_BLOCK, &new_mask, &earlier_mask);
    spread_new_mask();
    pthread_atfork(nullptr, nullptr, [] { pthread_sigmask(SIG_SETMASK, &earlier_mask, nullptr); });
  }

  bool take_raised_signal(const int signal)
  {
    const sigset_t one = signal_set({signal});
    const timespec no_wait = {};
    siginfo_t info = {};
    if (sigtimedwait(&one, &info, &no_wait) != signal)
      return false;
    if (info.si_pid == getpid() && info.si_code != SI_QUEUE)
      return true;
    // It came from outside, and its thread had not taken it yet. SI_QUEUE marks it as sent again.
    sigqueue(getpid(), signal, {});
    return false;
  }
} // namespace Raspen::internal
