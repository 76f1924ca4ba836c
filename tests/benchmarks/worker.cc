// A solve through DoFSystem beside the same one from a parameter file, on one thread.
//
//   ./run --benchmark worker

#include <raspen/base/runtime.h>
#include <raspen/dealii/dof_system.h>
#include <raspen/simulation/simulation.h>

#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/vector_tools_boundary.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <iostream>

using namespace dealii;

namespace
{
  using Clock = std::chrono::steady_clock;

  double seconds_since(const Clock::time_point start)
  {
    return std::chrono::duration<double>(Clock::now() - start).count();
  }

  double median(std::vector<double> values)
  {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
  }

  constexpr double load = 40;

  /// -div((1 + u^2) grad u) = load, as deal.II's tutorials would write it.
  template <int dim>
  void worker(const FEValues<dim> &fe, const Vector<double> &values, Vector<double> &residual,
              FullMatrix<double> *jacobian)
  {
    for (const unsigned q : fe.quadrature_point_indices())
    {
      double u = 0;
      Tensor<1, dim> gradient;
      for (const unsigned j : fe.dof_indices())
      {
        u += values[j] * fe.shape_value(j, q);
        gradient += values[j] * fe.shape_grad(j, q);
      }
      for (const unsigned i : fe.dof_indices())
      {
        residual[i] +=
          ((1 + u * u) * gradient * fe.shape_grad(i, q) - load * fe.shape_value(i, q)) * fe.JxW(q);
        if (jacobian != nullptr)
          for (const unsigned j : fe.dof_indices())
            (*jacobian)(i, j) +=
              ((1 + u * u) * fe.shape_grad(j, q) + 2 * u * fe.shape_value(j, q) * gradient) *
              fe.shape_grad(i, q) * fe.JxW(q);
      }
    }
  }

  struct Case
  {
    const char *name;
    /// On the ball, cells are curved.
    bool is_ball;
    unsigned degree;
    unsigned refinements;
    std::string method;
  };

  struct Timing
  {
    double seconds = 0;
    double maximum = 0;
  };

  Timing from_a_file(const unsigned dim, const Case &which)
  {
    const std::filesystem::path directory =
      std::filesystem::temp_directory_path() / "raspen-worker-benchmark";
    Raspen::Input input;
    input.set("Dimension=" + std::to_string(dim))
      .set(which.is_ball ? "Mesh/Generator=hyper_ball_balanced" : "Mesh/Cells=1")
      .set("Mesh/Refinements=" + std::to_string(which.refinements))
      .set("Discretization/Degree=" + std::to_string(which.degree))
      .set("Discretization/Mapping degree=" + std::to_string(which.degree))
      .set("Model/Source=" + std::to_string(load))
      .set("Boundary walls/Dirichlet=0")
      .set("Solver/Method=" + which.method)
      .set("Output/Format=none")
      .set("Output/Directory=" + directory.string());
    std::streambuf *const screen = std::cout.rdbuf(nullptr);
    const Raspen::Summary summary = Raspen::Simulation(input).run();
    std::cout.rdbuf(screen);
    std::filesystem::remove_all(directory);
    return {summary.seconds.setup + summary.seconds.solve,
            summary.converged ? summary.measurements.maximum[0] : 0};
  }

  /// Prints a row of the table. Returns whether both sides found the same.
  template <int dim>
  bool compare(const Case &which)
  {
    Triangulation<dim> triangulation;
    if (which.is_ball)
      GridGenerator::hyper_ball_balanced(triangulation);
    else
      GridGenerator::hyper_cube(triangulation);
    triangulation.refine_global(which.refinements);
    const MappingQ<dim> mapping(which.degree);
    DoFHandler<dim> dofs(triangulation);
    dofs.distribute_dofs(FE_Q<dim>(which.degree));
    AffineConstraints<double> constraints;
    VectorTools::interpolate_boundary_values(mapping, dofs, 0, Functions::ZeroFunction<dim>(),
                                             constraints);
    constraints.close();

    Raspen::WeakForm<dim> plain(QGauss<dim>(which.degree + 1),
                                update_values | update_gradients | update_JxW_values);
    plain.cell = worker<dim>;
    // The clock slows a solve, so the worker is timed in another. An empty interval measures the
    // clock's own share.
    double in_worker = 0;
    Raspen::WeakForm<dim> timed = plain;
    timed.cell = [&](const auto &fe, const auto &u, auto &residual, auto *jacobian) {
      in_worker -= seconds_since(Clock::now());
      const Clock::time_point start = Clock::now();
      plain.cell(fe, u, residual, jacobian);
      in_worker += seconds_since(start);
    };
    const auto solve = [&](const Raspen::WeakForm<dim> &form) {
      Vector<double> solution(dofs.n_dofs());
      Raspen::DoFSystem<dim> system(mapping, dofs, constraints, form);
      const Clock::time_point start = Clock::now();
      system.solve(solution, which.method);
      return Timing{seconds_since(start), solution.linfty_norm()};
    };

    std::vector<double> of_system;
    std::vector<double> of_worker;
    std::vector<double> of_file;
    bool agree = true;
    for (unsigned round = 0; round < 3; ++round)
    {
      const Timing ours = solve(plain);
      const Timing fast = from_a_file(dim, which);
      in_worker = 0;
      solve(timed);
      of_system.push_back(ours.seconds);
      of_file.push_back(fast.seconds);
      of_worker.push_back(in_worker);
      agree = agree && std::abs(ours.maximum - fast.maximum) < 1e-6 * fast.maximum;
    }
    std::printf("| %s | %lu | `%s` | %.2f | %.2f | %.2f | %.2f |\n", which.name,
                static_cast<unsigned long>(dofs.n_dofs()), which.method.c_str(), median(of_system),
                median(of_worker), median(of_file),
                median(of_system) / (median(of_worker) + median(of_file)));
    return agree;
  }
} // namespace

int main()
{
  const Raspen::Runtime runtime(1);
  std::puts("| Mesh | Unknowns | Method | DoFSystem, s | In the worker, s | From a file, s | Ratio "
            "|\n|---|---|---|---|---|---|---|");
  bool agree = true;
  for (const std::string method : {"oraspen", "newton", "newton(preconditioner=mg)"})
  {
    agree = compare<2>({"square, Q1", false, 1, 8, method}) && agree;
    agree = compare<2>({"disk, Q2, curved", true, 2, 5, method}) && agree;
    agree = compare<3>({"cube, Q1", false, 1, 5, method}) && agree;
  }
  if (!agree)
    std::fputs("the two sides found different solutions\n", stderr);
  return agree ? 0 : 1;
}
