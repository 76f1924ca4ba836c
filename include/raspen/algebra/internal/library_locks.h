#pragma once

#include <functional>
#include <mutex>

namespace Raspen::internal
{
  /// Whether the BLAS is OpenBLAS built without threads, which returns wrong products when two
  /// threads call it at once.
  bool blas_is_serial_openblas();

  /// Hold this while a library calls the BLAS. For that long it keeps the BLAS and OpenMP from
  /// starting threads of their own, and lets threads take turns if they have to.
  class BlasUse
  {
  public:
    BlasUse();
    BlasUse(const BlasUse &) = delete;
    BlasUse &operator=(const BlasUse &) = delete;
    ~BlasUse();

  private:
    int former_levels;
    std::unique_lock<std::mutex> turn;
  };

  /// Runs `work`, which may call METIS. Threads take turns, since METIS keeps global state and
  /// replaces signal handlers. Throws Error if METIS signals an error that it cannot catch itself.
  void with_metis(const std::function<void()> &work);

  /// Hold this inside Trilinos, which keeps global state too. Subdomains' threads take turns.
  std::unique_lock<std::recursive_mutex> use_trilinos();
} // namespace Raspen::internal
