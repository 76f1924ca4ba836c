#include <raspen/fem/internal/point_jacobian.h>

#include <algorithm>

namespace Raspen::internal
{
  PointJacobian::PointJacobian(const Space &space, Assembler &assembler)
    : space(space), assembler(assembler), fixed(space.fixed)
  {
    for (unsigned position = space.n_owned(); position < space.numbering.size(); ++position)
      if (space.numbering.is_fixed[position])
        fixed.push_back(position);
    const ReferenceElement &element = space.mesh.element();
    const GlobalIndex per_cell = GlobalIndex(element.n_nodes()) * element.n_fields();
    n_entries = space.mesh.cells.n_global_cells() * per_cell * per_cell / 2;
    is_tensor_product =
      element.bases.size() == 1 && CellKernels::for_table(element.cell.bases[0]).factorizes_sums();
  }

  template <typename Work>
  void PointJacobian::find(Vector &result, const Work &work) const
  {
    if (result.size() == space.numbering.size())
      return work(result);
    if (ghosted_result.size() == 0)
      ghosted_result = Vector(space.numbering.size());
    work(ghosted_result);
    std::copy_n(ghosted_result.begin(), result.size(), result.begin());
  }

  const MatrixFree &PointJacobian::linearize(const Vector &u)
  {
    diagonal.resize_like(u);
    find(diagonal, [&](Vector &all) { assembler.keep_tangents(space.ghosted(u), all); });
    for (const unsigned row : space.fixed)
      diagonal[row] = 1;
    return *this;
  }

  void PointJacobian::apply(const Vector &v, Vector &result) const
  {
    // Prescribed values have no column. Corrections mostly are zero there.
    const Vector *all = &space.ghosted(v);
    if (std::any_of(fixed.begin(), fixed.end(),
                    [&](const unsigned position) { return (*all)[position] != 0; }))
    {
      all = &(cleared = *all);
      for (const unsigned position : fixed)
        cleared[position] = 0;
    }
    find(result, [&](Vector &sums) { assembler.product(*all, sums); });
    for (const unsigned row : space.fixed)
      result[row] = v[row];
  }
} // namespace Raspen::internal
