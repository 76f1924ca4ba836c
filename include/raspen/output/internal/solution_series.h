#pragma once

#include <raspen/fem/internal/global_system.h>

#include <filesystem>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// solution.pvd and the files that it lists. All ranks call its functions.
  class SolutionSeries
  {
  public:
    /// Writes an empty list, so that an earlier run's solutions are not taken for this one's.
    SolutionSeries(std::filesystem::path directory, const Communicator &ranks);

    /// ParaView shows `time` as the time. `subdomains` has a number for each owned cell.
    void add(double time, const GlobalSystem &system, const Vector &u,
             const std::vector<unsigned> &subdomains);

  private:
    void write_list() const;

    std::filesystem::path directory;
    Communicator ranks;
    unsigned n_solutions = 0;
    std::string entries;
  };
} // namespace Raspen::internal
