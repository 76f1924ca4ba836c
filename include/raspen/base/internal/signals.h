#pragma once

#include <raspen/base/communicator.h>
#include <raspen/base/errors.h>

#include <array>
#include <csignal>

namespace Raspen::internal
{
  /// While it lives, SIGINT and SIGTERM are only noted, so that a run can save first. A further
  /// one, over a second later, ends the process at once. A limit on file sizes makes a write fail,
  /// as a full disk does.
  class SignalWatch
  {
  public:
    SignalWatch();
    SignalWatch(const SignalWatch &) = delete;
    SignalWatch &operator=(const SignalWatch &) = delete;
    ~SignalWatch();

  private:
    std::array<struct sigaction, 3> earlier{};
  };

  class Interruption : public Error
  {
  public:
    using Error::Error;
  };

  /// Throws Interruption on all ranks if any has noted a signal.
  void heed_signals(const Communicator &ranks);
} // namespace Raspen::internal
