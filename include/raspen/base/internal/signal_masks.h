#pragma once

#include <csignal>
#include <initializer_list>

namespace Raspen::internal
{
  sigset_t signal_set(std::initializer_list<int> signals);

  /// Blocks the signals in this thread, in those that it starts, and in those that are there
  /// already. The child of a fork() gets the earlier mask back.
  void block_in_all_threads(const sigset_t &signals);

  /// Whether this thread has raised the signal while it was blocked. It is then no longer pending.
  bool take_raised_signal(int signal);
} // namespace Raspen::internal
