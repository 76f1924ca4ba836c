#pragma once

#include <raspen/fem/internal/global_system.h>
#include <raspen/solvers/internal/inspector.h>

#include <filesystem>
#include <map>

// What a Schwarz method shows of its subdomains and its coarse level. Each `cores` is the subdomain
// without overlap of each owned cell.

namespace Raspen::internal
{
  /// By outer step, those of all ranks' subdomains.
  using CountsByStep = std::map<unsigned long, std::vector<Inspector::LocalCounts>>;

  std::string subdomains_csv(const CountsByStep &counts);

  /// subdomains.vtu, with each subdomain on cells of its own. All ranks call this.
  void write_subdomains(const std::filesystem::path &directory, const GlobalSystem &system,
                        const std::vector<unsigned> &cores, const std::vector<BasisValue> &weights,
                        const CountsByStep &counts);

  /// `stem`.vtu, with each function on cells of its own. All ranks call this.
  void write_coarse_basis(const std::filesystem::path &directory, const std::string &stem,
                          const GlobalSystem &system, const std::vector<unsigned> &cores,
                          const std::vector<BasisValue> &values);
} // namespace Raspen::internal
