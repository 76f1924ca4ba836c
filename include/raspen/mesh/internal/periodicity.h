// deal.II ties periodic sides on hypercubes alone, and only along the axes or to 1e-10. Here nodes
// are paired by position, on any mesh. All ranks call these functions.
#pragma once

#include <raspen/mesh/internal/mesh.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>

namespace Raspen::internal
{
  /// Adds the recipe's periodicity to the constraints of the hanging nodes. `dofs` is null on a
  /// rank without cells. Throws InputError if the sides do not match.
  template <int dim>
  void add_periodicity(const MeshRecipe &recipe, const ReferenceElement &element,
                       const dealii::DoFHandler<dim> *dofs, const Communicator &ranks,
                       dealii::AffineConstraints<double> &constraints);

  /// Flags the cells on a periodic side that face finer ones. Returns whether any rank has one.
  template <int dim>
  bool flag_coarser_sides(const MeshRecipe &recipe, dealii::Triangulation<dim> &triangulation,
                          const Communicator &ranks);
} // namespace Raspen::internal
