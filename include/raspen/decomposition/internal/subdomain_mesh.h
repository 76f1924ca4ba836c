#pragma once

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/grid/tria.h>

namespace Raspen::internal
{
  /// A subdomain as deal.II knows it. Its cells are all coarse ones, so that no two meet across a
  /// hanging node.
  template <int dim>
  struct SubdomainMesh
  {
    dealii::Triangulation<dim> triangulation;
    dealii::DoFHandler<dim> dof_handler{triangulation};
  };
} // namespace Raspen::internal
