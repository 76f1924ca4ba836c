#include <raspen/dealii/internal/table_values.h>
#include <raspen/mesh/internal/dealii_elements.h>
#include <raspen/mesh/internal/points.h>

#include <deal.II/dofs/dof_accessor.h>

namespace Raspen::internal
{
  template <int dim>
  TableValues<dim>::TableValues(const dealii::Mapping<dim> &mapping, const CellTable &table,
                                const bool is_exact, const dealii::Quadrature<dim> &quadrature,
                                const dealii::UpdateFlags flags)
    : dealii::FEValues<dim>(mapping, element_in<dim>(table.element->finite_element), quadrature,
                            flags),
      table(table), shape(table.element->mapping_points.size()), to_points(quadrature.size())
  {
    const dealii::UpdateFlags known = dealii::update_values | dealii::update_gradients |
                                      dealii::update_JxW_values | dealii::update_quadrature_points;
    fills_itself = is_exact && (flags | known) == known;
    if (!fills_itself)
      return;

    std::vector<Coordinates> points;
    for (const dealii::Point<dim> &point : quadrature.get_points())
      points.push_back(coordinates<dim>(point));
    Rule rule = table.element->tabulate(points);
    of_mapping = std::move(rule.mapping);
    of_mapping.weights = quadrature.get_weights();
    for (unsigned i = 0; (flags & dealii::update_gradients) != 0 && i < this->dofs_per_cell; ++i)
    {
      const auto [field, number] = this->get_fe().system_to_component_index(i);
      const ShapeTable &shapes = table.element->shapes(rule, field);
      for (unsigned q = 0; q < points.size(); ++q)
        std::copy_n(shapes.slots(q, number) + 1, dim, &unit_gradients.emplace_back()[0]);
    }
  }

  template <int dim>
  void TableValues<dim>::move_to(const typename dealii::DoFHandler<dim>::active_cell_iterator &cell,
                                 const unsigned index)
  {
    // The first call leaves the values, which are the same on all cells.
    if (!fills_itself || !std::exchange(has_started, true))
      this->reinit(cell);
    if (!fills_itself)
      return;

    this->present_cell = {cell};
    if (take_shape(index))
      fill_for_shape();
    const dealii::Point<dim> origin = as_point<dim>(table.mapping_point(index, 0));
    auto &points = this->mapping_output.quadrature_points;
    for (std::size_t q = 0; q < points.size(); ++q)
      points[q] = origin + to_points[q];
  }

  template <int dim>
  bool TableValues<dim>::take_shape(const unsigned index)
  {
    const Coordinates &origin = table.mapping_point(index, 0);
    bool differs = false;
    for (unsigned k = 1; k < shape.size(); ++k)
    {
      const Coordinates &point = table.mapping_point(index, k);
      for (unsigned d = 0; d < dim; ++d)
        differs |= std::exchange(shape[k][d], point[d] - origin[d]) != point[d] - origin[d];
    }
    return differs;
  }

  template <int dim>
  void TableValues<dim>::fill_for_shape()
  {
    const std::size_t n_points = to_points.size();
    auto &JxW = this->mapping_output.JxW_values;
    auto *const gradients =
      unit_gradients.empty() ? nullptr : &this->finite_element_output.shape_gradients(0, 0);
    for (std::size_t q = 0; q < n_points; ++q)
    {
      dealii::Tensor<1, dim> to_point;
      // By reference coordinate, the derivative of the position.
      dealii::Tensor<2, dim> tangents;
      const double *slots = of_mapping.slots(q, 1);
      for (std::size_t k = 1; k < shape.size(); ++k, slots += dim + 1)
      {
        to_point += slots[0] * shape[k];
        for (unsigned e = 0; e < dim; ++e)
          tangents[e] += slots[1 + e] * shape[k];
      }
      to_points[q] = to_point;
      if (!JxW.empty())
        JxW[q] = determinant(tangents) * of_mapping.weights[q];
      const dealii::Tensor<2, dim> inverse = invert(tangents);
      for (std::size_t k = q; k < unit_gradients.size(); k += n_points)
        for (unsigned d = 0; d < dim; ++d)
          gradients[k][d] = inverse[d] * unit_gradients[k];
    }
  }

  template class TableValues<1>;
  template class TableValues<2>;
  template class TableValues<3>;
} // namespace Raspen::internal
