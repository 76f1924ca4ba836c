#include <raspen/fem/internal/level_transfer.h>

namespace Raspen::internal
{
  LevelTransfer::LevelTransfer(const GlobalSystem &fine, GlobalSystem &coarse)
    : fine_system(fine), coarse_system(coarse), up(coarse.mesh, fine.mesh, fine.n_fields()),
      twins(coarse.make_vector())
  {
    Vector ones = fine.make_vector();
    ones.fill(1);
    up.inject(ones, twins);
    if (twins.communicator().any(std::find(twins.begin(), twins.end(), 0.) != twins.end()))
      down.emplace(fine.mesh, coarse.mesh, fine.n_fields());
    if (!fine.physics.model->wall_field)
      return;

    // A wall row is scaled to the value of its condition at the node, so it is restricted by a mean
    // over its like. The other rows are integrals, and add up.
    fine_kinds = fine.row_kinds();
    const Vector own_kinds = coarse.row_kinds();
    Vector buffer;
    coarse_kinds = up.halo->read(own_kinds, buffer);
    row_factors = own_kinds;
    sum_like_rows(ones, row_factors);
    for (std::size_t i = 0; i < own_kinds.size(); ++i)
      row_factors[i] = own_kinds[i] != 0 && row_factors[i] != 0 ? 1 / row_factors[i] : 1;
  }

  void LevelTransfer::sum_like_rows(const Vector &fine, Vector &coarse) const
  {
    up.apply_transposed(fine, coarse, [&](const std::size_t row, const std::size_t column) {
      return fine_kinds[row] == coarse_kinds[column];
    });
  }

  void LevelTransfer::restrict_state(const Vector &fine, Vector &coarse) const
  {
    coarse.resize_like(twins);
    if (down)
      return down->apply(fine, coarse);
    up.inject(fine, coarse);
    for (std::size_t i = 0; i < coarse.size(); ++i)
      coarse[i] /= twins[i];
  }

  void LevelTransfer::restrict_residual(const Vector &fine, Vector &coarse) const
  {
    coarse.resize_like(twins);
    if (!fine_system.physics.model->wall_field)
      up.apply_transposed(fine, coarse, [](std::size_t, std::size_t) { return true; });
    else
    {
      sum_like_rows(fine, coarse);
      for (std::size_t i = 0; i < coarse.size(); ++i)
        coarse[i] *= row_factors[i];
    }
    coarse_system.clear_fixed_rows(coarse);
  }

  void LevelTransfer::prolong_correction(const Vector &coarse, Vector &fine) const
  {
    if (fine.size() != fine_system.numbering.n_rows ||
        fine.communicator().size() != coarse.communicator().size())
      fine = fine_system.make_vector();
    up.apply(coarse, fine);
    fine_system.clear_fixed_rows(fine);
  }

  void LevelTransfer::prolong_state(const Vector &coarse, Vector &fine) const
  {
    const Vector before = fine;
    up.apply(coarse, fine);
    for (const GlobalSystem::FixedValue &fixed : fine_system.fixed_values)
      fine[fixed.unknown] = before[fixed.unknown];
  }
} // namespace Raspen::internal
