#pragma once

#include <raspen/base/communicator.h>
#include <raspen/base/errors.h>

#include <csignal>
#include <functional>
#include <string>

// How a run stops on SIGINT or SIGTERM. The signal is noted, the next heed_signals() throws, and
// the run saves. If none comes within seconds, as in a library call, a watchdog ends the process.

namespace Raspen::internal
{
  /// From now on one thread takes SIGINT and SIGTERM, and all others block them. No handler would
  /// do, since METIS installs its own. Outside a SignalWatch they act as before. This changes the
  /// whole process, so only run_application() calls it.
  void take_signals_in_one_thread();

  /// While it lives, that thread notes the signals, so that a run can save first. A further one,
  /// over a second later, ends the process at once. A limit on file sizes makes a write fail, as a
  /// full disk does.
  class SignalWatch
  {
  public:
    explicit SignalWatch(const Communicator &ranks);
    SignalWatch(const SignalWatch &) = delete;
    SignalWatch &operator=(const SignalWatch &) = delete;
    ~SignalWatch();

  private:
    struct sigaction on_file_size = {};
  };

  class Interruption : public Error
  {
  public:
    using Error::Error;
  };

  /// Throws Interruption on all ranks if any has noted a signal. That costs one reduction or, for
  /// one process, the reading of a flag, which any thread may do. Within a run on more ranks,
  /// Communicator::agree() must then pass it on.
  void heed_signals(const Communicator &ranks);

  /// While it lives, results are being saved: the watchdog waits, and calls no Rescue.
  class Saving
  {
  public:
    Saving();
    Saving(const Saving &) = delete;
    Saving &operator=(const Saving &) = delete;
    ~Saving();
  };

  /// While it lives, the watchdog calls `save` before it ends the process, and adds the text that
  /// it returns to its message. The other threads are still at work, so `save` makes no MPI call
  /// and reads only what changes under a Saving.
  class Rescue
  {
  public:
    explicit Rescue(std::function<std::string()> save);
    Rescue(const Rescue &) = delete;
    Rescue &operator=(const Rescue &) = delete;
    ~Rescue();

    const std::function<std::string()> save;
  };
} // namespace Raspen::internal
