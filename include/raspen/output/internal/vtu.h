#pragma once

#include <raspen/mesh/internal/cell_pool.h>

#include <filesystem>
#include <string>
#include <vector>

namespace Raspen::internal
{
  template <typename Number>
  struct NamedArray
  {
    std::string name;
    unsigned n_components = 1;
    std::vector<Number> values;
  };

  using VtuArray = NamedArray<double>;
  using CellArray = NamedArray<float>;

  struct VtuData
  {
    /// For each node of the pool.
    std::vector<VtuArray> at_nodes;
    /// The name of the one among them that ParaView should warp and draw arrows by, if any.
    std::string vector_name;
    /// For each owned cell.
    std::vector<CellArray> on_cells;
    std::vector<unsigned> subdomains;
  };

  /// Writes `stem`.vtu or, from several ranks, `stem`.pvtu and its pieces. Returns that file's
  /// name. All ranks call this.
  ///
  /// deal.II's DataOut would repeat each node for each of its cells, and turn cell data into point
  /// data.
  std::string write_vtu(const std::filesystem::path &directory, const std::string &stem,
                        const CellPool &cells, const VtuData &data);
} // namespace Raspen::internal
