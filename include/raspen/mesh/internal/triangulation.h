#pragma once

#include <raspen/mesh/internal/mesh.h>

namespace dealii
{
  template <int, int>
  class DoFHandler;
  template <int, int>
  class Triangulation;
} // namespace dealii

namespace Raspen::internal
{
  /// Makes the distributed triangulation and its DoFHandler, and lists this rank's cells. Of the
  /// nodes' positions, those of the vertices are set.
  CellPool triangulate(const MeshRecipe &recipe, const Communicator &ranks);

  /// The two steps of that on p4est, for dim = 2 and 3.
  template <int dim>
  void fill_forest(const MeshRecipe &recipe, const Communicator &ranks,
                   dealii::Triangulation<dim, dim> &forest);
  template <int dim>
  CellPool list_cells(const dealii::DoFHandler<dim, dim> &dofs, unsigned n_cells,
                      const std::shared_ptr<const ReferenceElement> &element,
                      const Communicator &ranks);
} // namespace Raspen::internal
