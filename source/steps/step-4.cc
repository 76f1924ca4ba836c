// Step 4: a deal.II program hands its nonlinear solve to raspen.
//
//   build/step-4
//   build/step-4 by-hand
//   build/step-4 "newton(preconditioner=amg)"
//
// A soap film spans a wire above the unit circle, and the mesh adapts to it. With `by-hand` this is
// plain deal.II, with a damped Newton loop. Any other argument is a method of raspen's, which then
// takes that loop's place. doc/step-4.md derives the equations and discusses the results.

#include <raspen/dealii/dof_system.h>

#include <deal.II/base/function.h>
#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_refinement.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/error_estimator.h>
#include <deal.II/numerics/solution_transfer.h>
#include <deal.II/numerics/vector_tools.h>

#include <cmath>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <iostream>

using namespace dealii;

// The wire lies on a catenoid, which is therefore the exact film. Its neck, where it is vertical,
// misses the disk by 0.005.
struct Catenoid : Function<2>
{
  double value(const Point<2> &x, const unsigned /*component*/) const override
  {
    const double neck = 0.5;
    const Point<2> axis(1.505, 0);
    return neck * std::acosh(x.distance(axis) / neck);
  }
};

// One cell's share of the residual and, if it is wanted, of the Jacobian. Both solvers call this.
void film_on_cell(const FEValues<2> &fe, const Vector<double> &u, Vector<double> &residual,
                  FullMatrix<double> *jacobian)
{
  for (const unsigned q : fe.quadrature_point_indices())
  {
    Tensor<1, 2> slope;
    for (const unsigned j : fe.dof_indices())
      slope += u[j] * fe.shape_grad(j, q);
    const double stretch = std::sqrt(1 + slope.norm_square());
    const Tensor<1, 2> flux = slope / stretch;

    for (const unsigned i : fe.dof_indices())
    {
      const Tensor<1, 2> test = fe.shape_grad(i, q) * fe.JxW(q);
      residual[i] += flux * test;
      if (jacobian != nullptr)
      {
        const Tensor<1, 2> row = (test - (flux * test) * flux) / stretch;
        for (const unsigned j : fe.dof_indices())
          (*jacobian)(i, j) += row * fe.shape_grad(j, q);
      }
    }
  }
}

class SoapFilm
{
public:
  void run(const std::string &method);

private:
  void set_up_dofs();
  Vector<double> assemble(const Vector<double> &u, SparseMatrix<double> *jacobian) const;
  unsigned solve_by_hand();
  Raspen::SolveReport solve_with_raspen(const std::string &method);
  void refine();
  double error() const;
  void write(unsigned cycle) const;

  Triangulation<2> triangulation;
  const MappingQ<2> mapping{2};
  const FE_Q<2> element{2};
  const QGauss<2> quadrature{3};
  DoFHandler<2> dof_handler{triangulation};
  AffineConstraints<double> constraints;
  Vector<double> solution;
  Vector<double> subdomains;
};

// The constraints are the solution's: hanging nodes, and the height of the wire.
void SoapFilm::set_up_dofs()
{
  dof_handler.distribute_dofs(element);
  solution.reinit(dof_handler.n_dofs());

  constraints.clear();
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  VectorTools::interpolate_boundary_values(mapping, dof_handler, 0, Catenoid(), constraints);
  constraints.close();
}

// Only solve_by_hand() needs this. The matrix and the vector are condensed separately, which leaves
// the wire's height out of both: a Newton step must not move the wire.
Vector<double> SoapFilm::assemble(const Vector<double> &u, SparseMatrix<double> *jacobian) const
{
  FEValues<2> fe(mapping, element, quadrature, update_gradients | update_JxW_values);
  const unsigned n = element.n_dofs_per_cell();
  std::vector<types::global_dof_index> dofs(n);
  Vector<double> cell_u(n), cell_residual(n), residual(u.size());
  FullMatrix<double> cell_jacobian(n, n);

  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    fe.reinit(cell);
    cell->get_dof_indices(dofs);
    cell->get_dof_values(u, cell_u);
    cell_residual = 0;
    cell_jacobian = 0;
    film_on_cell(fe, cell_u, cell_residual, jacobian != nullptr ? &cell_jacobian : nullptr);
    constraints.distribute_local_to_global(cell_residual, dofs, residual);
    if (jacobian != nullptr)
      constraints.distribute_local_to_global(cell_jacobian, dofs, *jacobian);
  }
  return residual;
}

// Newton's method, with each step halved until the residual falls. Returns the number of steps.
unsigned SoapFilm::solve_by_hand()
{
  DynamicSparsityPattern couplings(dof_handler.n_dofs());
  DoFTools::make_sparsity_pattern(dof_handler, couplings, constraints, false);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  SparseMatrix<double> jacobian(pattern);

  constraints.distribute(solution);
  for (unsigned steps = 0; steps < 100; ++steps)
  {
    jacobian = 0;
    Vector<double> step = assemble(solution, &jacobian);
    const double residual = step.l2_norm();
    if (residual < 1e-11)
      return steps;
    SparseDirectUMFPACK().solve(jacobian, step);

    Vector<double> trial;
    double length = 2;
    do
    {
      length /= 2;
      if (length < 1e-10)
        throw std::runtime_error("no Newton step lowers the residual");
      trial = solution;
      trial.add(-length, step);
      constraints.distribute(trial);
    } while (assemble(trial, nullptr).l2_norm() > (1 - length / 2) * residual);
    solution = trial;
  }
  throw std::runtime_error("Newton's method has not converged in 100 steps");
}

// This does the job of the last two functions, by any method.
Raspen::SolveReport SoapFilm::solve_with_raspen(const std::string &method)
{
  Raspen::WeakForm<2> form(quadrature, update_gradients | update_JxW_values);
  form.cell = film_on_cell;
  form.has_energy = true; // the film's area

  Raspen::DoFSystem<2> system(mapping, dof_handler, constraints, form);
  Raspen::SolveReport report = system.solve(solution, method);
  subdomains = system.subdomain_numbers();
  return report;
}

// Splits the cells where the slope jumps most, and carries the film over as the next start.
void SoapFilm::refine()
{
  Vector<float> indicators(triangulation.n_active_cells());
  KellyErrorEstimator<2>::estimate(mapping, dof_handler, QGauss<1>(3), {}, solution, indicators);
  GridRefinement::refine(triangulation, indicators, 0.005 * indicators.linfty_norm());
  triangulation.prepare_coarsening_and_refinement();

  const Vector<double> coarse = solution;
  SolutionTransfer<2> transfer(dof_handler);
  transfer.prepare_for_coarsening_and_refinement(coarse);
  triangulation.execute_coarsening_and_refinement();
  set_up_dofs();
  transfer.interpolate(coarse, solution);
}

double SoapFilm::error() const
{
  Vector<double> on_cells(triangulation.n_active_cells());
  VectorTools::integrate_difference(mapping, dof_handler, solution, Catenoid(), on_cells,
                                    QGauss<2>(5), VectorTools::L2_norm);
  return on_cells.l2_norm();
}

void SoapFilm::write(const unsigned cycle) const
{
  DataOut<2> out;
  out.attach_dof_handler(dof_handler);
  out.add_data_vector(solution, "u");
  if (subdomains.size() > 0)
    out.add_data_vector(subdomains, "subdomain", DataOut<2>::type_cell_data);
  out.build_patches(mapping, element.degree);

  std::filesystem::create_directories("output/step-4");
  std::ofstream file("output/step-4/solution-" + std::to_string(cycle) + ".vtu");
  out.write_vtu(file);
}

void SoapFilm::run(const std::string &method)
{
  GridGenerator::hyper_ball_balanced(triangulation);
  triangulation.refine_global(2);
  set_up_dofs();

  std::puts("cycle  cells  unknowns  steps  linear   L2 error");
  for (unsigned cycle = 0; cycle < 6; ++cycle)
  {
    if (cycle > 0)
      refine();

    std::printf("%5u %6u %9lu ", cycle, triangulation.n_active_cells(),
                static_cast<unsigned long>(dof_handler.n_dofs()));
    if (method == "by-hand")
      std::printf("%6u %7s", solve_by_hand(), "-");
    else
    {
      const Raspen::SolveReport report = solve_with_raspen(method);
      std::printf("%6zu %7lu", report.history.size(), report.work.linear_iterations);
    }
    std::printf(" %10.3e\n", error());
    write(cycle);
  }
}

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv);
  try
  {
    if (argc > 2)
      throw std::runtime_error("give one argument: by-hand, or a method in quotes");
    if (Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) > 1)
      throw std::runtime_error("step 4 runs on one rank; step 5 runs on several");
    SoapFilm().run(argc > 1 ? argv[1] : "oraspen(parts=8)");
  }
  catch (const std::exception &failure)
  {
    std::cerr << "error: " << failure.what() << '\n';
    return 1;
  }
}
