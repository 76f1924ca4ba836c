#pragma once

#include <raspen/fem/internal/assembler.h>
#include <raspen/solvers/internal/structure.h>
#include <raspen/space/internal/space.h>

namespace Raspen::internal
{
  /// The Jacobian on a whole mesh, from the tangents that its assembler keeps.
  class PointJacobian : public MatrixFree
  {
  public:
    /// Both must outlive it.
    PointJacobian(const Space &space, Assembler &assembler);

    const MatrixFree &linearize(const Vector &u) override;
    void apply(const Vector &v, Vector &result) const override;
    void clear_prescribed(Vector &v) const override { space.clear_fixed_rows(v); }

  private:
    /// Has `work` fill a vector with ghosts, and takes the owned entries of that.
    template <typename Work>
    void find(Vector &result, const Work &work) const;

    const Space &space;
    Assembler &assembler;
    /// The prescribed positions, those of ghosts too.
    std::vector<unsigned> fixed;
    mutable Vector cleared;
    mutable Vector ghosted_result;
  };
} // namespace Raspen::internal
