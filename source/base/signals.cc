#include <raspen/base/internal/signal_masks.h>
#include <raspen/base/internal/signals.h>

#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <optional>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

namespace Raspen::internal
{
  namespace
  {
    using namespace std::chrono_literals;
    using Clock = std::chrono::steady_clock;

    std::atomic<bool> is_watching = false;
    std::atomic<int> noted = 0;

    /// All that follows is guarded by it.
    std::mutex watchdog_mutex;
    Clock::duration patience;
    unsigned n_savings = 0;
    Clock::time_point end_of_saving;
    std::vector<const Rescue *> rescues;

    std::string stopped_by(const int signal)
    {
      return signal == SIGINT ? "stopped by SIGINT" : "stopped by SIGTERM";
    }

    [[noreturn]] void rescue_and_exit(const int signal)
    {
      std::string message = "raspen: error: " + stopped_by(signal) + " amid a long computation";
      try
      {
        for (const Rescue *rescue : rescues)
          message += rescue->save();
      }
      catch (...)
      {
        message += std::string("; ") + describe(std::current_exception()).what();
      }
      std::fputs((message + "\n").c_str(), stderr);
      // exit() would destroy what the other threads still use.
      std::_Exit(static_cast<int>(ExitStatus::other));
    }

    void run_watchdog(const int signal)
    {
      for (const Clock::time_point begun = Clock::now();; std::this_thread::sleep_for(50ms))
      {
        const std::lock_guard lock(watchdog_mutex);
        if (!is_watching)
          return;
        if (n_savings == 0 && Clock::now() > std::max(begun, end_of_saving) + patience)
          rescue_and_exit(signal);
      }
    }

    /// Lets a signal that has been taken have an effect after all.
    void deliver(const int signal, const struct sigaction &action)
    {
      const sigset_t one = signal_set({signal});
      sigaction(signal, &action, nullptr);
      pthread_sigmask(SIG_UNBLOCK, &one, nullptr);
      std::raise(signal);
      pthread_sigmask(SIG_BLOCK, &one, nullptr);
    }

    struct EarlierActions
    {
      struct sigaction on_interrupt = {};
      struct sigaction on_termination = {};
    };

    void take_signals(const sigset_t &watched, const EarlierActions &earlier)
    {
      struct sigaction fatal = {};
      fatal.sa_handler = SIG_DFL;
      std::optional<Clock::time_point> time_noted;
      for (int signal = 0; sigwait(&watched, &signal) == 0;)
      {
        // Launchers often send a signal twice: to the process and to its group.
        if (time_noted && Clock::now() < *time_noted + 1s)
          continue;
        if (!is_watching)
          deliver(signal, signal == SIGINT ? earlier.on_interrupt : earlier.on_termination);
        else if (noted.exchange(signal) != 0)
          deliver(signal, fatal);
        else
          try
          {
            time_noted = Clock::now();
            std::thread(run_watchdog, signal).detach();
          }
          catch (const std::system_error &) // NOLINT(bugprone-empty-catch)
          {
            // With no thread to spare, the run still stops at its next heed_signals().
          }
      }
    }
  } // namespace

  void take_signals_in_one_thread()
  {
    EarlierActions earlier;
    sigaction(SIGINT, nullptr, &earlier.on_interrupt);
    sigaction(SIGTERM, nullptr, &earlier.on_termination);
    const sigset_t watched = signal_set({SIGINT, SIGTERM});
    block_in_all_threads(watched);
    std::thread(take_signals, watched, earlier).detach();
  }

  SignalWatch::SignalWatch(const Communicator &ranks)
  {
    struct sigaction ignore = {};
    ignore.sa_handler = SIG_IGN;
    sigaction(SIGXFSZ, &ignore, &on_file_size);

    const std::lock_guard lock(watchdog_mutex);
    // The launcher ends all ranks once one exits, so as a rule rank 0 alone gets to speak.
    patience = ranks.is_root() ? 3s : 5s;
    noted = 0;
    is_watching = true;
  }

  SignalWatch::~SignalWatch()
  {
    sigaction(SIGXFSZ, &on_file_size, nullptr);
    const std::lock_guard lock(watchdog_mutex);
    is_watching = false;
    noted = 0;
  }

  void heed_signals(const Communicator &ranks)
  {
    if (const auto signal = static_cast<int>(ranks.max(noted)); signal != 0)
      throw Interruption(stopped_by(signal));
  }

  Saving::Saving()
  {
    const std::lock_guard lock(watchdog_mutex);
    ++n_savings;
  }

  Saving::~Saving()
  {
    const std::lock_guard lock(watchdog_mutex);
    --n_savings;
    end_of_saving = Clock::now();
  }

  Rescue::Rescue(std::function<std::string()> save) : save(std::move(save))
  {
    const std::lock_guard lock(watchdog_mutex);
    rescues.push_back(this);
  }

  Rescue::~Rescue()
  {
    const std::lock_guard lock(watchdog_mutex);
    rescues.erase(std::find(rescues.begin(), rescues.end(), this));
  }
} // namespace Raspen::internal
