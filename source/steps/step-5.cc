// Step 5: two fields on a distributed mesh, with no Jacobian to write.
//
//   build/step-5
//   mpirun -np 2 build/step-5 prm/steps/step-5.prm
//
// A current flows round the bend of a metal strip and heats it, and the hot metal conducts less:
//
//   -div(grad V / T) = 0,   -div(grad T) = |grad V|^2 / T.
//
// doc/step-5.md derives the weak form, and the two exact laws that the program is held against.

#include <raspen/dealii/differentiated.h>
#include <raspen/dealii/dof_system.h>

#include <deal.II/base/function.h>
#include <deal.II/base/mpi.h>
#include <deal.II/base/parameter_handler.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/grid_refinement.h>
#include <deal.II/distributed/solution_transfer.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/error_estimator.h>
#include <deal.II/numerics/vector_tools.h>

#include <cmath>
#include <cstdio>
#include <filesystem>
#include <iostream>

using namespace dealii;

using DistributedVector = LinearAlgebra::distributed::Vector<double>;

const FEValuesExtractors::Scalar potential(0), temperature(1);
constexpr types::boundary_id cathode = 1, anode = 2;

// One cell's share of the residual. Number is double, or a type that carries derivatives along.
template <typename Number>
void joule_heating(const FEValues<2> &fe, const std::vector<Number> &u,
                   std::vector<Number> &residual)
{
  std::vector<Number> T(fe.n_quadrature_points);
  std::vector<Tensor<1, 2, Number>> grad_T(T.size()), grad_V(T.size());
  fe[temperature].get_function_values_from_local_dof_values(u, T);
  fe[temperature].get_function_gradients_from_local_dof_values(u, grad_T);
  fe[potential].get_function_gradients_from_local_dof_values(u, grad_V);

  for (const unsigned q : fe.quadrature_point_indices())
  {
    if (T[q] <= 0.)
      throw Raspen::NumericalFailure("the temperature is not positive");
    const Tensor<1, 2, Number> current = -grad_V[q] / T[q];
    const Number heat = -(current * grad_V[q]);

    for (const unsigned i : fe.dof_indices())
      if (fe.get_fe().system_to_component_index(i).first == potential.component)
        residual[i] -= current * fe.shape_grad(i, q) * fe.JxW(q);
      else
        residual[i] += (grad_T[q] * fe.shape_grad(i, q) - heat * fe.shape_value(i, q)) * fe.JxW(q);
  }
}

class Strip
{
public:
  explicit Strip(const std::string &input_file);
  void run();

private:
  struct Measurements
  {
    double current = 0;
    // The root mean square of sqrt(V^2 + T^2) less its exact value.
    double defect = 0;
  };

  void make_mesh();
  void set_up_dofs();
  void refine();
  Measurements measure() const;
  void write(unsigned cycle, const Vector<double> &subdomains) const;

  ParameterHandler parameters;
  double voltage = 6;
  unsigned cycles = 5;

  parallel::distributed::Triangulation<2> triangulation{MPI_COMM_WORLD};
  const MappingQ<2> mapping{1};
  const FESystem<2> element{FE_Q<2>(2), 2};
  const QGauss<2> quadrature{3};
  DoFHandler<2> dof_handler{triangulation};
  AffineConstraints<double> constraints;
  DistributedVector solution;
};

// The program's own entries and raspen's share one file.
Strip::Strip(const std::string &input_file)
{
  parameters.add_parameter("Voltage", voltage, "Between the two ends.", Patterns::Double(1e-6));
  parameters.add_parameter("Cycles", cycles, "The number of meshes.", Patterns::Integer(1));
  Raspen::DoFSystem<2>::declare_parameters(parameters);
  parameters.parse_input(input_file);
}

// Three unit squares in an L, whose ends are x = 1 and y = 1.
void Strip::make_mesh()
{
  GridGenerator::hyper_L(triangulation, -1, 1);
  for (const auto &face : triangulation.active_face_iterators())
    if (face->center()[0] > 0.99)
      face->set_boundary_id(cathode);
    else if (face->center()[1] > 0.99)
      face->set_boundary_id(anode);
  triangulation.refine_global(3);
}

// Each rank holds the constraints and the values of its own cells and of their neighbours.
void Strip::set_up_dofs()
{
  dof_handler.distribute_dofs(element);
  const IndexSet &owned = dof_handler.locally_owned_dofs();
  const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);
  solution.reinit(owned, relevant, MPI_COMM_WORLD);

  constraints.clear();
#if DEAL_II_VERSION_GTE(9, 6, 0)
  constraints.reinit(owned, relevant);
#else
  constraints.reinit(relevant);
#endif
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  const Functions::ConstantFunction<2> low(std::vector<double>{-voltage / 2, 1});
  const Functions::ConstantFunction<2> high(std::vector<double>{voltage / 2, 1});
  VectorTools::interpolate_boundary_values(mapping, dof_handler, cathode, low, constraints);
  VectorTools::interpolate_boundary_values(mapping, dof_handler, anode, high, constraints);
  constraints.close();
}

// Splits the 30% of the cells where the gradients jump most, and carries the solution over.
void Strip::refine()
{
  Vector<float> indicators(triangulation.n_active_cells());
  KellyErrorEstimator<2>::estimate(mapping, dof_handler, QGauss<1>(3), {}, solution, indicators);
  parallel::distributed::GridRefinement::refine_and_coarsen_fixed_number(triangulation, indicators,
                                                                         0.3, 0);
  triangulation.prepare_coarsening_and_refinement();

  parallel::distributed::SolutionTransfer<2, DistributedVector> transfer(dof_handler);
  transfer.prepare_for_coarsening_and_refinement(solution);
  triangulation.execute_coarsening_and_refinement();
  set_up_dofs();
  transfer.interpolate(solution);
}

// The current is the heat that it gives off, over the voltage.
Strip::Measurements Strip::measure() const
{
  FEValues<2> fe(mapping, element, quadrature,
                 update_values | update_gradients | update_JxW_values);
  std::vector<double> V(quadrature.size()), T(quadrature.size());
  std::vector<Tensor<1, 2>> grad_V(quadrature.size());
  double heat = 0, squares = 0;
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      fe.reinit(cell);
      fe[potential].get_function_values(solution, V);
      fe[potential].get_function_gradients(solution, grad_V);
      fe[temperature].get_function_values(solution, T);
      for (const unsigned q : fe.quadrature_point_indices())
      {
        heat += grad_V[q].norm_square() / T[q] * fe.JxW(q);
        squares += std::pow(std::hypot(V[q], T[q]) - std::hypot(voltage / 2, 1), 2) * fe.JxW(q);
      }
    }
  const double area = 3;
  return {Utilities::MPI::sum(heat, MPI_COMM_WORLD) / voltage,
          std::sqrt(Utilities::MPI::sum(squares, MPI_COMM_WORLD) / area)};
}

void Strip::write(const unsigned cycle, const Vector<double> &subdomains) const
{
  DataOut<2> out;
  out.attach_dof_handler(dof_handler);
  out.add_data_vector(solution, std::vector<std::string>{"V", "T"});
  out.add_data_vector(subdomains, "subdomain", DataOut<2>::type_cell_data);
  out.build_patches(mapping, element.degree);

  std::filesystem::create_directories("output/step-5");
  out.write_vtu_with_pvtu_record("output/step-5/", "solution", cycle, MPI_COMM_WORLD);
}

void Strip::run()
{
  make_mesh();
  set_up_dofs();
  const Functions::ConstantFunction<2> cold(std::vector<double>{0, 1});
  VectorTools::interpolate(mapping, dof_handler, cold, solution);

  Raspen::WeakForm<2> form(quadrature, update_values | update_gradients | update_JxW_values);
  form.cell = Raspen::differentiated(
    [](const FEValues<2> &fe, const auto &u, auto &residual) { joule_heating(fe, u, residual); });
  Raspen::DoFSystem<2> system(mapping, dof_handler, constraints, form);

  const bool prints = Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0;
  if (prints)
    std::puts("cycle  cells  unknowns  steps  linear   current     defect");
  for (unsigned cycle = 0; cycle < cycles; ++cycle)
  {
    if (cycle > 0)
      refine();
    const Raspen::SolveReport report = system.solve(solution, parameters);
    solution.update_ghost_values();

    const Measurements measured = measure();
    if (prints)
      std::printf("%5u %6lu %9lu %6zu %7lu %9.6f %10.3e\n", cycle,
                  static_cast<unsigned long>(triangulation.n_global_active_cells()),
                  static_cast<unsigned long>(dof_handler.n_dofs()), report.history.size(),
                  report.work.linear_iterations, measured.current, measured.defect);
    write(cycle, system.subdomain_numbers());
  }
}

// STEP_INPUT is the path of prm/steps/step-5.prm.
int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv);
  try
  {
    if (argc > 2)
      throw Raspen::InputError("give one argument: a parameter file");
    Strip(argc > 1 ? argv[1] : STEP_INPUT).run();
  }
  catch (const Raspen::Error &failure)
  {
    // All ranks have this one, so they can end in good order.
    if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      std::cerr << "error: " << failure.what() << '\n';
    return 1;
  }
  catch (const std::exception &failure)
  {
    // The other ranks may be waiting for this one.
    std::cerr << "error: " << failure.what() << '\n';
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
}
