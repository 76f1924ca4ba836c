// Bounds on a deal.II program's solution.

#include "program.h"

#include <limits>

namespace
{
  /// -Lap u = -8 with u = 1/4 on the left, above the floor u = 0, on which it lies from x = 1/4 on.
  Problem<2> string_on_floor(const bool is_held)
  {
    Problem<2> problem(4);
    problem.constrain = [is_held](const Mapping<2> &, const DoFHandler<2> &dofs,
                                  AffineConstraints<double> &constraints) {
      for (const auto &cell : dofs.active_cell_iterators())
        for (unsigned v = 0; is_held && !cell->is_artificial() && v < cell->n_vertices(); ++v)
          if (cell->vertex(v)[0] == 0)
          {
            constraints.add_line(cell->vertex_dof_index(v, 0));
            constraints.set_inhomogeneity(cell->vertex_dof_index(v, 0), 0.25);
          }
    };
    problem.form.cell = [](const FEValues<2> &fe, const Vector<double> &u, Vector<double> &residual,
                           FullMatrix<double> *jacobian) {
      for (const unsigned q : fe.quadrature_point_indices())
        for (const unsigned i : fe.dof_indices())
        {
          residual[i] += 8 * fe.shape_value(i, q) * fe.JxW(q);
          for (const unsigned j : fe.dof_indices())
          {
            const double entry = fe.shape_grad(i, q) * fe.shape_grad(j, q) * fe.JxW(q);
            residual[i] += entry * u[j];
            if (jacobian != nullptr)
              (*jacobian)(i, j) += entry;
          }
        }
    };
    return problem;
  }

  Vector<double> constant_like(const Vector<double> &like, const double value)
  {
    Vector<double> result(like.size());
    std::fill(result.begin(), result.end(), value);
    return result;
  }

  constexpr double none = std::numeric_limits<double>::infinity();
} // namespace

TEST(Bounds, StringLiesOnTheFloor)
{
  Program<2> program(string_on_floor(true));
  Vector<double> lower = constant_like(program.solution, 0);
  Vector<double> upper = constant_like(program.solution, none);
  Raspen::DoFSystem<2> system = program.system();
  system.set_bounds(lower, upper);
  for (const char *method : {"auto", "newton(preconditioner=mg, grid_sequencing=true)",
                             "raspen(subdomains=4)", "oraspen(subdomains=4)"})
  {
    program.solution = -1;
    system.solve(program.solution, method);
    EXPECT_LT(program.distance_from(
                [](const Point<2> &x) { return 4 * std::pow(std::max(0., 0.25 - x[0]), 2); }),
              accuracy)
      << method;

    Vector<double> force(program.solution.size());
    system.contact_force(force);
    EXPECT_NEAR(force.l1_norm(), 6, accuracy) << method;
  }

  system.clear_bounds();
  system.solve(program.solution, "oraspen(subdomains=4)");
  EXPECT_LT(program.distance_from([](const Point<2> &x) { return 0.25 + 4 * x[0] * (x[0] - 2); }),
            accuracy);
}

TEST(Bounds, FloorAloneHoldsTheString)
{
  Program<2> program(string_on_floor(false));
  Vector<double> lower = constant_like(program.solution, -1);
  Vector<double> upper = constant_like(program.solution, none);
  Raspen::DoFSystem<2> system = program.system();
  system.set_bounds(lower, upper);
  system.solve(program.solution);
  EXPECT_LT(program.distance_from([](const Point<2> &) { return -1.; }), accuracy);
}

TEST(Bounds, ThoseThatCrossAreRefused)
{
  Program<2> program(string_on_floor(true));
  Vector<double> low = constant_like(program.solution, 0.5);
  Vector<double> high = constant_like(program.solution, 1);
  Raspen::DoFSystem<2> system = program.system();
  EXPECT_MATCH(message_of<Raspen::InputError>([&] { system.set_bounds(high, low); }), "cross");
  EXPECT_MATCH(message_of<Raspen::InputError>([&] { system.contact_force(low); }),
               "needs a solve with bounds");
  system.set_bounds(low, high);
  EXPECT_MATCH(message_of<Raspen::InputError>([&] { system.solve(program.solution); }),
               "value 0.25, which crosses");
}
