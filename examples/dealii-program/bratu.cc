// Bratu's problem, -Laplace u = exp(u) on the unit disk with u = 0 on its rim, as a deal.II
// program.

#include <raspen/dealii/dof_system.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>

#include <iostream>

using namespace dealii;

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv);

  Triangulation<2> triangulation;
  GridGenerator::hyper_ball_balanced(triangulation);
  triangulation.refine_global(3);
  const MappingQ<2> mapping(2);

  DoFHandler<2> dof_handler(triangulation);
  dof_handler.distribute_dofs(FE_Q<2>(2));
  AffineConstraints<double> constraints;
  DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
  constraints.close();

  Raspen::WeakForm<2> form(QGauss<2>(3), update_values | update_gradients | update_JxW_values);
  form.cell = [](const FEValues<2> &fe, const Vector<double> &u, Vector<double> &residual,
                 FullMatrix<double> *jacobian) {
    for (const unsigned q : fe.quadrature_point_indices())
    {
      double value = 0;
      for (const unsigned j : fe.dof_indices())
        value += u[j] * fe.shape_value(j, q);
      const double source = std::exp(value);

      for (const unsigned i : fe.dof_indices())
      {
        const double test = fe.shape_value(i, q) * fe.JxW(q);
        residual[i] -= source * test;
        for (const unsigned j : fe.dof_indices())
        {
          const double stiffness = fe.shape_grad(i, q) * fe.shape_grad(j, q) * fe.JxW(q);
          residual[i] += stiffness * u[j];
          if (jacobian != nullptr)
            (*jacobian)(i, j) += stiffness - source * fe.shape_value(j, q) * test;
        }
      }
    }
  };

  Vector<double> solution(dof_handler.n_dofs());
  Raspen::DoFSystem<2> system(mapping, dof_handler, constraints, form);
  system.check_jacobian(solution);
  const Raspen::SolveReport report = system.solve(solution, "oraspen(parts=4, overlap=2)");

  // The exact maximum is log(24 - 16 sqrt(2)) = 0.316694.
  std::cout << "max u = " << solution.linfty_norm() << " after " << report.history.size()
            << " steps\n";
}
