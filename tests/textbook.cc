#include "textbook.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/vector.h>

namespace
{
  using namespace dealii;

  template <int dim>
  class Loop : public Textbook
  {
  public:
    Loop(const unsigned degree, const unsigned cells, const bool distorted) : fe(degree), dofs(mesh)
    {
      GridGenerator::subdivided_hyper_cube(mesh, cells);
      std::vector<bool> moved(mesh.n_vertices(), !distorted);
      for (const auto &cell : mesh.active_cell_iterators())
        for (const unsigned k : cell->vertex_indices())
          if (!moved[cell->vertex_index(k)])
          {
            moved[cell->vertex_index(k)] = true;
            Point<dim> &p = cell->vertex(k);
            const double x = p[0];
            p[0] += 0.1 * x * p[1];
            p[1] += 0.2 * x * x;
            if constexpr (dim == 3)
              p[2] += 0.1 * x * p[2];
          }

      dofs.distribute_dofs(fe);
      DynamicSparsityPattern entries(dofs.n_dofs());
      DoFTools::make_sparsity_pattern(dofs, entries);
      pattern.copy_from(entries);
      jacobian.reinit(pattern);

      std::vector<Point<dim>> points(dofs.n_dofs());
      DoFTools::map_dofs_to_support_points(MappingQ1<dim>(), dofs, points);
      for (Vector<double> *vector : {&u, &v, &residual})
        vector->reinit(dofs.n_dofs());
      for (unsigned i = 0; i < points.size(); ++i)
      {
        const double x = points[i][0];
        const double y = points[i][1];
        const double z = dim == 3 ? points[i][dim - 1] : 0;
        u[i] = 1 + x * y + std::sin(x + 2 * y + 3 * z);
        v[i] = std::cos(3 * x - y + z);
      }
    }

    void assemble(const bool with_jacobian) override
    {
      const QGauss<dim> quadrature(fe.degree + 1);
      FEValues<dim> values(fe, quadrature, update_values | update_gradients | update_JxW_values);
      const unsigned n = fe.n_dofs_per_cell();
      FullMatrix<double> cell_matrix(n, n);
      Vector<double> cell_vector(n);
      std::vector<types::global_dof_index> indices(n);
      std::vector<double> value(quadrature.size());
      std::vector<Tensor<1, dim>> gradient(quadrature.size());

      residual = 0;
      if (with_jacobian)
        jacobian = 0;
      for (const auto &cell : dofs.active_cell_iterators())
      {
        values.reinit(cell);
        values.get_function_values(u, value);
        values.get_function_gradients(u, gradient);
        cell_matrix = 0;
        cell_vector = 0;
        for (const unsigned q : values.quadrature_point_indices())
        {
          const double a = 1 + value[q] * value[q];
          for (unsigned i = 0; i < n; ++i)
          {
            cell_vector[i] += a * gradient[q] * values.shape_grad(i, q) * values.JxW(q);
            for (unsigned j = 0; with_jacobian && j < n; ++j)
              cell_matrix(i, j) += (a * values.shape_grad(j, q) +
                                    2 * value[q] * values.shape_value(j, q) * gradient[q]) *
                                   values.shape_grad(i, q) * values.JxW(q);
          }
        }
        cell->get_dof_indices(indices);
        residual.add(indices, cell_vector);
        if (with_jacobian)
          jacobian.add(indices, cell_matrix);
      }
    }

    double tested_residual() const override { return v * residual; }
    double tested_jacobian() const override { return jacobian.matrix_scalar_product(v, u); }

  private:
    Triangulation<dim> mesh;
    FE_Q<dim> fe;
    DoFHandler<dim> dofs;
    SparsityPattern pattern;
    SparseMatrix<double> jacobian;
    Vector<double> u;
    Vector<double> v;
    Vector<double> residual;
  };
} // namespace

std::unique_ptr<Textbook> Textbook::make(const unsigned dim, const unsigned degree,
                                         const unsigned cells, const bool distorted)
{
  if (dim == 2)
    return std::make_unique<Loop<2>>(degree, cells, distorted);
  return std::make_unique<Loop<3>>(degree, cells, distorted);
}
