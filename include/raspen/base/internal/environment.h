#pragma once

namespace Raspen::internal
{
  /// Takes DEAL_II_NUM_THREADS out of the environment unless it is a number of threads. It has the
  /// arguments of main(), and needs no library to have been initialised.
  void drop_bad_thread_limit(int argc, char **argv, char **environment);

  // deal.II reads the variable while it is loaded, and aborts on a bad one before main(). Only an
  // executable can act earlier, so code that is compiled for a shared library goes without this.
#if defined(__ELF__) && (defined(__PIE__) || !defined(__PIC__))
  [[gnu::used, gnu::section(".preinit_array")]] static auto *before_libraries_start =
    &drop_bad_thread_limit;
#endif
} // namespace Raspen::internal
