#include <raspen/base/internal/signals.h>

#include <atomic>
#include <ctime>

namespace Raspen::internal
{
  namespace
  {
    constexpr std::array<int, 3> watched = {SIGINT, SIGTERM, SIGXFSZ};

    std::atomic<int> noted = 0;
    std::atomic<double> time_noted = 0;

    void note(const int signal)
    {
      timespec clock{};
      clock_gettime(CLOCK_MONOTONIC, &clock);
      const double now =
        static_cast<double>(clock.tv_sec) + 1e-9 * static_cast<double>(clock.tv_nsec);
      if (noted == 0)
      {
        time_noted = now;
        noted = signal;
      }
      // Launchers often send a signal twice: to the process and to its group.
      else if (now > time_noted + 1)
      {
        std::signal(signal, SIG_DFL);
        std::raise(signal);
      }
    }
  } // namespace

  SignalWatch::SignalWatch()
  {
    for (std::size_t k = 0; k < watched.size(); ++k)
    {
      struct sigaction action = {};
      action.sa_handler = watched[k] == SIGXFSZ ? SIG_IGN : note;
      action.sa_flags = SA_RESTART;
      sigaction(watched[k], &action, &earlier[k]);
    }
  }

  SignalWatch::~SignalWatch()
  {
    for (std::size_t k = 0; k < watched.size(); ++k)
      sigaction(watched[k], &earlier[k], nullptr);
    noted = 0;
  }

  void heed_signals(const Communicator &ranks)
  {
    if (const double signal = ranks.max(noted); signal != 0)
      throw Interruption(signal == SIGINT ? "stopped by SIGINT" : "stopped by SIGTERM");
  }
} // namespace Raspen::internal
