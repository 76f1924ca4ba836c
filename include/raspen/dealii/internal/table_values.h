#pragma once

#include <raspen/mesh/internal/cell_table.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_values.h>

#include <vector>

namespace Raspen::internal
{
  /// FEValues for the cells of a table. deal.II's reinit() takes longer than most workers do, above
  /// all where it asks manifolds for a cell's points. The table has those points, so values,
  /// gradients, JxW and positions are filled in here. Any other flag leaves the job to deal.II.
  template <int dim>
  class TableValues : public dealii::FEValues<dim>
  {
  public:
    /// The mapping and the table must outlive it. `is_exact` says that the table has the mapping's
    /// own cells, and no approximation.
    TableValues(const dealii::Mapping<dim> &mapping, const CellTable &table, bool is_exact,
                const dealii::Quadrature<dim> &quadrature, dealii::UpdateFlags flags);

    /// In place of reinit(). `index` is the cell's in the table.
    void move_to(const typename dealii::DoFHandler<dim>::active_cell_iterator &cell,
                 unsigned index);

  private:
    /// Returns whether the cell is more than a shift of the last.
    bool take_shape(unsigned index);
    void fill_for_shape();

    const CellTable &table;
    bool fills_itself;
    bool has_started = false;

    /// At the quadrature's points: the mapping's shape functions, and by DoF and point the
    /// element's gradients on the reference cell.
    ShapeTable of_mapping;
    std::vector<dealii::Tensor<1, dim>> unit_gradients;

    /// From the cell's first vertex to its mapping points, and to its quadrature points.
    std::vector<dealii::Tensor<1, dim>> shape;
    std::vector<dealii::Tensor<1, dim>> to_points;
  };
} // namespace Raspen::internal
