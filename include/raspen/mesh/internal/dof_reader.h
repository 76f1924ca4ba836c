#pragma once

#include <raspen/mesh/internal/cell_pool.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/affine_constraints.h>

#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// What deal.II says of a discrete space.
  template <int dim>
  struct DofSource
  {
    /// Null on a rank that has no part in the triangulation.
    const dealii::DoFHandler<dim> *dofs;

    /// Null for straight cells.
    const dealii::Mapping<dim> *mapping;

    /// A DoF's owner has the last word on it, and lines may refer to each other. Those without
    /// entries prescribe a value, which stays an unknown.
    const dealii::AffineConstraints<double> &constraints;
  };

  struct CellsWithDofs
  {
    static constexpr GlobalIndex none = -1;

    /// The locally owned cells, in the order of their iterators. Of the nodes' points, those of the
    /// vertices are set.
    CellPool cells;

    /// By owned node and component of the finite element.
    std::vector<GlobalIndex> dofs;
  };

  /// Reads any kind of triangulation, in any numbering. `element` has the DoFHandler's finite
  /// element. Throws InputError. All ranks call this.
  template <int dim>
  CellsWithDofs read_cells(const DofSource<dim> &source,
                           const std::shared_ptr<const ReferenceElement> &element,
                           const Communicator &ranks);

  /// Those of hanging nodes alone, not closed.
  template <int dim>
  dealii::AffineConstraints<double> hanging_node_constraints(const dealii::DoFHandler<dim> &dofs);
} // namespace Raspen::internal
