// State at quadrature points.

#include "program.h"

#include <deal.II/distributed/cell_data_transfer.templates.h>

#include <filesystem>

namespace
{
  /// -Lap u + u = s, with no boundary values. Each step makes s = 1 + s + u, so that u stays a
  /// constant, and is 0, 1, 3, 7, ...
  Problem<2> doubling()
  {
    Problem<2> problem(3);
    problem.constrain = [](auto &&...) {};
    problem.form.state_size = 3;
    problem.form.cell = [](const FEValues<2> &fe, const Vector<double> &u, Vector<double> &residual,
                           FullMatrix<double> *jacobian) {
      for (const unsigned q : fe.quadrature_point_indices())
      {
        // The other two numbers are the point's position, once they have been set.
        const ArrayView<const double> state = Raspen::point_state(q);
        if (state[0] > 0 && fe.quadrature_point(q).distance({state[1], state[2]}) > 1e-12)
          throw std::runtime_error("this is another point's state");
        for (const unsigned i : fe.dof_indices())
        {
          residual[i] -= state[0] * fe.shape_value(i, q) * fe.JxW(q);
          for (const unsigned j : fe.dof_indices())
          {
            const double entry = (fe.shape_grad(i, q) * fe.shape_grad(j, q) +
                                  fe.shape_value(i, q) * fe.shape_value(j, q)) *
                                 fe.JxW(q);
            residual[i] += entry * u[j];
            if (jacobian != nullptr)
              (*jacobian)(i, j) += entry;
          }
        }
      }
    };
    problem.form.update_state = [](const FEValues<2> &fe, const Vector<double> &u,
                                   FullMatrix<double> &state) {
      for (const unsigned q : fe.quadrature_point_indices())
      {
        state(q, 0) += 1 + u[0];
        state(q, 1) = fe.quadrature_point(q)[0];
        state(q, 2) = fe.quadrature_point(q)[1];
      }
    };
    return problem;
  }

  void expect_constant(const Program<2> &program, const double value)
  {
    EXPECT_LT(program.distance_from([value](const Point<2> &) { return value; }), accuracy);
  }

  TEST(State, ChangesOnlyWhenAStepIsAccepted)
  {
    for (const char *method : {"newton", "oraspen(parts=5)", "raspen(subdomains=3, overlap=3)"})
    {
      Program<2> program(doubling());
      Raspen::DoFSystem<2> system = program.system();
      for (const double expected : {0, 1, 3, 7})
      {
        for (unsigned attempt = 0; attempt < 2; ++attempt)
          system.solve(program.solution, method);
        expect_constant(program, expected);
        system.accept(program.solution);
      }
    }
  }

  TEST(State, GoesThroughACheckpointOfDealII)
  {
    using Mesh = parallel::distributed::Triangulation<2>;
    using Transfer =
      parallel::distributed::CellDataTransfer<2, 2, std::vector<std::vector<double>>>;
    const std::string file =
      "state-on-" + std::to_string(Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD));
    {
      Program<2> program(doubling());
      Raspen::DoFSystem<2> system = program.system();
      system.accept(program.solution);
      const auto &mesh = dynamic_cast<const Mesh &>(*program.triangulation);
      Transfer transfer(mesh, true);
      transfer.prepare_for_serialization(system.state());
      mesh.save(file);
    }

    Problem<2> coarse = doubling();
    coarse.make_mesh = Problem<2>(0).make_mesh;
    Program<2> program(coarse);
    auto &mesh = dynamic_cast<Mesh &>(*program.triangulation);
    mesh.load(file);
    program.set_up();
    Raspen::DoFSystem<2> system = program.system();
    system.state().resize(mesh.n_active_cells());
    Transfer(mesh, true).deserialize(system.state());
    system.solve(program.solution, "oraspen(parts=4)");
    expect_constant(program, 1);

    mesh.refine_global();
    program.set_up();
    EXPECT_MATCH(message_of<Raspen::InputError>([&] { system.solve(program.solution); }),
                 "transfer it or clear it");
    for (const char *suffix : {"", ".info", "_fixed.data", "_variable.data"})
      if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
        std::filesystem::remove(file + suffix);
  }

  TEST(State, MustBeDeclared)
  {
    Problem<2> problem = doubling();
    problem.form.state_size = 0;
    Program<2> program(problem);
    EXPECT_MATCH(message_of<Raspen::Error>([&] { program.solve("newton"); }), "state_size");
    EXPECT_MATCH(message_of<Raspen::InputError>([&] { program.system().accept(program.solution); }),
                 "state_size");
  }
} // namespace
