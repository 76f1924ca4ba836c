#pragma once

#include <chrono>

namespace Raspen::internal
{
  /// Adds the wall time of its own life to a sum of seconds.
  class Stopwatch
  {
  public:
    explicit Stopwatch(double &seconds) : seconds(seconds) {}
    Stopwatch(const Stopwatch &) = delete;
    Stopwatch &operator=(const Stopwatch &) = delete;

    ~Stopwatch()
    {
      seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    }

  private:
    double &seconds;
    std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
  };
} // namespace Raspen::internal
