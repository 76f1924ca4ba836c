#pragma once

#include <raspen/fem/internal/global_system.h>
#include <raspen/output/internal/checkpoint_format.h>
#include <raspen/output/internal/vtu.h>

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// The fields of u at the nodes, and the model's vector of them. All ranks call this.
  VtuData field_data(const GlobalSystem &system, const Vector &u);

  /// The contents of a .pvd file.
  std::string series_pvd(const std::vector<ListedSolution> &solutions);

  /// solution.pvd and the files that it lists. All ranks call its functions.
  class SolutionSeries
  {
  public:
    /// Writes the list at once, so that no other solutions are taken for this run's.
    SolutionSeries(std::filesystem::path directory, const Communicator &ranks,
                   std::vector<ListedSolution> earlier);

    /// ParaView shows `time` as the time. `subdomains` has a number for each owned cell.
    void add(double time, const GlobalSystem &system, const Vector &u,
             const std::vector<unsigned> &subdomains);

    /// An iterate that is no solution, and so is not listed. Returns the file's name.
    std::string write_failure(const GlobalSystem &system, const Vector &u, const Vector &residual,
                              const std::vector<unsigned> &subdomains) const;

    const std::vector<ListedSolution> &listed() const { return solutions; }

    /// Gives each listed solution another time.
    void retime(const std::function<double(double)> &new_time);

  private:
    void write_list() const;

    std::filesystem::path directory;
    Communicator ranks;
    std::vector<ListedSolution> solutions;
  };
} // namespace Raspen::internal
