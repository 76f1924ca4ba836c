#pragma once

#include <raspen/solvers/internal/structure.h>
#include <raspen/space/internal/interpolation.h>
#include <raspen/space/internal/space_system.h>

namespace Raspen::internal
{
  /// The transfers between the equations on two meshes, which must outlive it.
  class LevelTransfer : public CoarserLevel
  {
  public:
    LevelTransfer(const SpaceSystem &fine, SpaceSystem &coarse);

    NonlinearSystem &system() override { return coarse_system; }
    void restrict_state(const Vector &fine, Vector &coarse) const override;
    void restrict_residual(const Vector &fine, Vector &coarse) const override;
    void restrict_bounds() override;
    void prolong_correction(const Vector &coarse, Vector &fine) const override;
    void prolong_state(const Vector &coarse, Vector &fine) const override;
    SparseMatrix project(const SparseMatrix &fine) const override;

  private:
    void sum_like_rows(const Vector &fine, Vector &coarse) const;

    const SpaceSystem &fine_system;
    SpaceSystem &coarse_system;
    Interpolation up;
    /// Only if some coarse nodes are no fine ones.
    std::optional<Interpolation> down;
    /// How many fine nodes each coarse unknown coincides with.
    Vector twins;
    bool has_row_kinds = false;
    /// With those, the kind of each fine row and of each ghosted coarse one, and what a coarse
    /// row's sum is multiplied by.
    Vector fine_kinds;
    Vector coarse_kinds;
    Vector row_factors;
  };
} // namespace Raspen::internal
