// Step 6: the Navier-Stokes equations, with no block preconditioner to write.
//
//   build/step-6
//   mpirun -np 2 build/step-6 "newton(preconditioner=oras, parts=16)"
//
// A fluid flows round a cylinder in a channel, at Reynolds number 20:
//
//   u . grad u - viscosity Lap u + grad p = 0,   div u = 0.
//
// doc/step-6.md derives the weak form, and holds the forces against the benchmark's.

#include <raspen/dealii/dof_system.h>

#include <deal.II/base/function.h>
#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools.h>

#include <cstdio>
#include <filesystem>
#include <iostream>

using namespace dealii;

const FEValuesExtractors::Vector velocity(0);
const FEValuesExtractors::Scalar pressure(2);
constexpr types::boundary_id inlet = 0, cylinder = 2, walls = 3;
constexpr double viscosity = 1e-3, height = 0.41, diameter = 0.1, mean_speed = 0.2;

// One cell's share of the residual and, if it is wanted, of the Jacobian.
void flow_on_cell(const FEValues<2> &fe, const Vector<double> &values, Vector<double> &residual,
                  FullMatrix<double> *jacobian)
{
  const unsigned n = fe.dofs_per_cell;
  std::vector<Tensor<1, 2>> v(n);
  std::vector<Tensor<2, 2>> grad_v(n);
  std::vector<double> q(n);
  for (const unsigned point : fe.quadrature_point_indices())
  {
    Tensor<1, 2> u;
    Tensor<2, 2> grad_u;
    double p = 0;
    for (unsigned i = 0; i < n; ++i)
    {
      v[i] = fe[velocity].value(i, point);
      grad_v[i] = fe[velocity].gradient(i, point);
      q[i] = fe[pressure].value(i, point);
      u += values[i] * v[i];
      grad_u += values[i] * grad_v[i];
      p += values[i] * q[i];
    }

    // Each of the terms is linear in these three.
    const auto tested = [&](const unsigned i, const Tensor<1, 2> &inertia,
                            const Tensor<2, 2> &gradient, const double scalar) {
      return (inertia * v[i] + viscosity * scalar_product(gradient, grad_v[i]) -
              scalar * trace(grad_v[i]) - trace(gradient) * q[i]) *
             fe.JxW(point);
    };
    for (unsigned i = 0; i < n; ++i)
      residual[i] += tested(i, grad_u * u, grad_u, p);
    for (unsigned j = 0; jacobian != nullptr && j < n; ++j)
    {
      const Tensor<1, 2> inertia = grad_v[j] * u + grad_u * v[j];
      for (unsigned i = 0; i < n; ++i)
        (*jacobian)(i, j) += tested(i, inertia, grad_v[j], q[j]);
    }
  }
}

class Channel
{
public:
  void run(const std::string &method);

private:
  void set_up_dofs();
  Tensor<1, 2> force_on_cylinder() const;
  void write(const Vector<double> &subdomains) const;

  parallel::distributed::Triangulation<2> triangulation{MPI_COMM_WORLD};
  const MappingQ<2> mapping{2};
  const FESystem<2> element{FE_Q<2>(2), 2, FE_Q<2>(1), 1};
  const QGauss<2> quadrature{3};
  const UpdateFlags flags = update_values | update_gradients | update_JxW_values;
  DoFHandler<2> dof_handler{triangulation};
  AffineConstraints<double> constraints;
  LinearAlgebra::distributed::Vector<double> solution;
};

// Only the velocity has boundary values. The outlet has none, and so fixes the pressure's level.
void Channel::set_up_dofs()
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
  const auto parabola = [](const Point<2> &x) {
    return 6 * mean_speed * x[1] * (height - x[1]) / (height * height);
  };
  const VectorFunctionFromScalarFunctionObject<2> inflow(parabola, 0, 3);
  const Functions::ZeroFunction<2> rest(3);
  VectorTools::interpolate_boundary_values(mapping, dof_handler,
                                           {{inlet, &inflow}, {cylinder, &rest}, {walls, &rest}},
                                           constraints, element.component_mask(velocity));
  constraints.close();
}

// The equations of the DoFs on the cylinder are not solved. What they leave over is the force that
// holds the fluid there, and it is more accurate than an integral of the stress.
Tensor<1, 2> Channel::force_on_cylinder() const
{
  LinearAlgebra::distributed::Vector<double> is_on_cylinder(solution);
  is_on_cylinder = 0;
  for (const auto dof :
       DoFTools::extract_boundary_dofs(dof_handler, element.component_mask(velocity), {cylinder}))
    if (is_on_cylinder.in_local_range(dof))
      is_on_cylinder[dof] = 1;
  is_on_cylinder.update_ghost_values();

  FEValues<2> fe(mapping, element, quadrature, flags);
  Vector<double> values(fe.dofs_per_cell), marks(values), residual(values);
  Tensor<1, 2> force;
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      fe.reinit(cell);
      cell->get_dof_values(solution, values);
      cell->get_dof_values(is_on_cylinder, marks);
      residual = 0;
      flow_on_cell(fe, values, residual, nullptr);
      for (const unsigned i : fe.dof_indices())
        if (marks[i] != 0)
          force[element.system_to_component_index(i).first] -= residual[i];
    }
  return Utilities::MPI::sum(force, MPI_COMM_WORLD);
}

void Channel::write(const Vector<double> &subdomains) const
{
  using namespace DataComponentInterpretation;
  DataOut<2> out;
  out.attach_dof_handler(dof_handler);
  out.add_data_vector(
    solution, std::vector<std::string>{"velocity", "velocity", "p"}, DataOut<2>::type_dof_data,
    {component_is_part_of_vector, component_is_part_of_vector, component_is_scalar});
  out.add_data_vector(subdomains, "subdomain", DataOut<2>::type_cell_data);
  out.build_patches(mapping, element.degree);

  std::filesystem::create_directories("output/step-6");
  out.write_vtu_with_pvtu_record("output/step-6/", "solution", 0, MPI_COMM_WORLD);
}

void Channel::run(const std::string &method)
{
  Raspen::WeakForm<2> form(quadrature, flags);
  form.cell = flow_on_cell;

  GridGenerator::channel_with_cylinder(triangulation, 0.03, 2, 2, true);
  set_up_dofs();
  Raspen::DoFSystem<2> system(mapping, dof_handler, constraints, form);

  const bool prints = Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0;
  if (prints)
    std::puts("unknowns  steps  linear      drag      lift");
  for (unsigned cycle = 0; cycle < 2; ++cycle)
  {
    triangulation.refine_global();
    set_up_dofs();
    const Raspen::SolveReport report = system.solve(solution, method);
    solution.update_ghost_values();

    const Tensor<1, 2> coefficients =
      2 * force_on_cylinder() / (mean_speed * mean_speed * diameter);
    if (prints)
      std::printf("%8lu %6zu %7lu %9.6f %9.6f\n", static_cast<unsigned long>(dof_handler.n_dofs()),
                  report.history.size(), report.work.linear_iterations, coefficients[0],
                  coefficients[1]);
  }
  write(system.subdomain_numbers());
}

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv);
  try
  {
    if (argc > 2)
      throw Raspen::InputError("give one argument: a method");
    Channel().run(argc > 1 ? argv[1] : "oraspen(parts=16)");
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
