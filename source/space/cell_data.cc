#include <raspen/space/internal/cell_data.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  void CellData::set(const CellPool &pool, const unsigned n, const std::vector<double> &values)
  {
    if (std::exchange(per_cell, n) != n)
      halo.reset();
    ++n_sets;
    own = Vector(values.size(), pool.communicator());
    std::copy(values.begin(), values.end(), own.begin());
    exchange();
  }

  void CellData::fetch_for(const CellPool &pool)
  {
    foreign_cells.insert(foreign_cells.end(), pool.cell_ids.begin() + pool.n_owned_cells(),
                         pool.cell_ids.end());
    std::sort(foreign_cells.begin(), foreign_cells.end());
    foreign_cells.erase(std::unique(foreign_cells.begin(), foreign_cells.end()),
                        foreign_cells.end());
    halo.reset();
    exchange();
  }

  void CellData::exchange()
  {
    if (per_cell == 0)
      return;
    if (!halo)
    {
      std::vector<GlobalIndex> needed;
      for (const GlobalIndex id : foreign_cells)
        for (unsigned k = 0; k < per_cell; ++k)
          needed.push_back(id * per_cell + k);
      halo = std::make_unique<Halo>(own.communicator(), own.size(), std::move(needed));
    }
    all = &halo->read(own, buffer);
  }
} // namespace Raspen::internal
