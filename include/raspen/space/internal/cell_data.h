#pragma once

#include <raspen/algebra/internal/halo.h>
#include <raspen/mesh/internal/cell_pool.h>

#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// So many numbers for each cell, which its owner sets and any rank may read.
  class CellData
  {
  public:
    /// For the owned cells, one after the other. All ranks call this, with one `n`.
    void set(const CellPool &pool, unsigned n, const std::vector<double> &values);

    /// From now on, the cells of this pool can be read too. All ranks call this.
    void fetch_for(const CellPool &pool);

    unsigned size() const { return per_cell; }
    std::vector<double> own_values() const { return {own.begin(), own.end()}; }
    /// Changes with each set().
    unsigned long revision() const { return n_sets; }
    const double *of(const GlobalIndex cell_id) const
    {
      return &(*all)[halo->position(cell_id * per_cell)];
    }

  private:
    void exchange();

    unsigned per_cell = 0;
    unsigned long n_sets = 0;
    std::vector<GlobalIndex> foreign_cells;
    std::unique_ptr<Halo> halo;
    Vector own;
    Vector buffer;
    const Vector *all = nullptr;
  };
} // namespace Raspen::internal
