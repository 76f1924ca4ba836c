#pragma once

#include <raspen/base/internal/environment.h>

#include <memory>

namespace Raspen
{
  /// Starts MPI, deal.II and the threads, and ends them. A program has one, which outlives all its
  /// other objects; run_program() makes it.
  class Runtime
  {
  public:
    /// With 0 threads, the cores that this process may use are shared among the node's ranks.
    explicit Runtime(unsigned n_threads = 0);
    ~Runtime();

    /// Changes the number of threads, as in the constructor. All ranks call it.
    static void use_threads(unsigned n_threads);

  private:
    struct Libraries;
    std::unique_ptr<Libraries> libraries;
  };
} // namespace Raspen
