#pragma once

#include <raspen/mesh/internal/mesh.h>
#include <raspen/mesh/internal/mesh_piece.h>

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

  /// The two steps of triangulate() in 1D: all intervals, and then this rank's cells from a piece
  /// that has at least those.
  MeshPiece all_intervals(const MeshRecipe &recipe);
  CellPool distribute_intervals(const MeshRecipe &recipe, MeshPiece piece,
                                const std::shared_ptr<const ReferenceElement> &element,
                                const Communicator &ranks);

  /// The whole mesh of a generator on this rank, with the curves of its manifolds.
  CellTable curved_hypercubes(const MeshRecipe &recipe);

  /// The two steps of triangulate() on p4est, for dim = 2 and 3.
  template <int dim>
  void fill_forest(const MeshRecipe &recipe, const Communicator &ranks,
                   dealii::Triangulation<dim, dim> &forest);

  /// `dofs` is null on a rank without cells.
  template <int dim>
  CellPool list_cells(const MeshRecipe &recipe, const dealii::DoFHandler<dim, dim> *dofs,
                      const std::shared_ptr<const ReferenceElement> &element,
                      const Communicator &ranks);

} // namespace Raspen::internal
