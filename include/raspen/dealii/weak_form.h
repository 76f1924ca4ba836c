#pragma once

#include <deal.II/base/array_view.h>
#include <deal.II/base/quadrature.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/component_mask.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

#include <functional>
#include <optional>
#include <vector>

namespace Raspen
{
  /// The equations F(u) = 0 of a deal.II program, cell by cell.
  ///
  /// A worker gets the values `u` of a cell's own DoFs. It adds the cell's share of F to
  /// `residual` and, unless `jacobian` is null, that of F' to it. Both come as zeros. It ignores
  /// constraints.
  ///
  /// Threads call a worker side by side. On a subdomain, `fe.get_cell()` belongs to that
  /// subdomain's own Triangulation, perhaps on another rank. It has the original's geometry, as the
  /// mapping places it, and its material and boundary ids, but not its index, level or DoF indices:
  /// what a worker would look up by those comes through `cell_data`.
  template <int dim>
  struct WeakForm
  {
    template <typename Values>
    using Worker =
      std::function<void(const Values &fe, const dealii::Vector<double> &u,
                         dealii::Vector<double> &residual, dealii::FullMatrix<double> *jacobian)>;

    WeakForm(const dealii::Quadrature<dim> &quadrature, const dealii::UpdateFlags flags)
      : quadrature(quadrature), flags(flags)
    {}

    dealii::Quadrature<dim> quadrature;
    dealii::UpdateFlags flags;
    Worker<dealii::FEValues<dim>> cell;

    // All that follows is optional.

    /// For each face on the boundary that is not periodic, with the DoFs of its cell.
    Worker<dealii::FEFaceValues<dim>> boundary;
    dealii::Quadrature<dim - 1> face_quadrature;
    dealii::UpdateFlags face_flags = dealii::update_default;

    /// Numbers that travel with a cell, such as the last time step's solution at its quadrature
    /// points. Each solve asks for them once on each locally owned cell of the original
    /// DoFHandler, from one thread, and all cells must have as many. A worker reads them with
    /// Raspen::cell_data().
    std::function<std::vector<double>(
      const typename dealii::DoFHandler<dim>::active_cell_iterator &)>
      cell_data;

    /// The components that take a Robin term on artificial boundaries. By default, those that have
    /// diffusion; if one of these is left out, it has Dirichlet transmission. The parameter is the
    /// method's option `robin_parameter`.
    dealii::ComponentMask robin_components;

    /// What the Jacobian nearly annihilates besides each component's constants, such as rotations:
    /// for a point, each mode's value in each component. AMG and coarse spaces hold these.
    std::function<std::vector<std::vector<double>>(const dealii::Point<dim> &)> near_null_space;

    /// Whether F is the gradient of an energy. Line searches then look for its minimum.
    bool has_energy = false;

    /// How many numbers each quadrature point keeps from step to step, such as a plastic strain.
    /// They start as zeros, and a worker reads them with Raspen::point_state().
    unsigned state_size = 0;

    /// Gives a cell's state for the next step, once DoFSystem::accept() has been given the
    /// solution. `state` has a row for each quadrature point, and comes with the old values.
    std::function<void(const dealii::FEValues<dim> &fe, const dealii::Vector<double> &u,
                       dealii::FullMatrix<double> &state)>
      update_state;
  };

  /// Within a worker, what WeakForm::cell_data gave for its cell.
  dealii::ArrayView<const double> cell_data();

  /// Within a worker or update_state, what the last accepted step has left at one of the cell's
  /// quadrature points.
  dealii::ArrayView<const double> point_state(unsigned point);
} // namespace Raspen
