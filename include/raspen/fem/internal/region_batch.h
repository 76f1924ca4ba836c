#pragma once

// What the files of Region share.

#include <raspen/fem/internal/region.h>

namespace Raspen::internal
{
  /// A thread's room for one batch.
  struct Region::Scratch
  {
    std::vector<Lanes> state;
    std::vector<Lanes> terms;
    std::vector<Lanes> derivatives;
    std::vector<Lanes> constants;
    std::vector<const double *> coefficients;
    std::vector<Lanes> of_dilatation;
    std::vector<Lanes> work;
    std::vector<Lanes> cell_values;
    std::vector<Lanes> further_matrix;
  };

  struct Region::Batch
  {
    std::size_t first_block;
    std::size_t n_blocks;
    PointBatch points;
    Scratch &scratch;
  };

  inline Lanes *with_room(std::vector<Lanes> &storage, const std::size_t size)
  {
    if (storage.size() < size)
      storage.resize(size);
    return storage.data();
  }

  inline double *as_doubles(Lanes *lanes)
  {
    return reinterpret_cast<double *>(lanes);
  }
} // namespace Raspen::internal
