// What a worker sees, and what may change between solves.

#include "program.h"

#include <raspen/dealii/differentiated.h>

#include <atomic>
#include <mutex>

namespace
{
  const std::vector<std::string> usual_methods = {
    "newton", "oraspen(subdomains=3, coarse_space=rgdsw)", "newton(preconditioner=mg)", "fas"};

  bool near_origin(const Point<2> &p)
  {
    return p.norm() < 0.5;
  }

  types::material_id material_at(const Point<2> &p)
  {
    return p[0] + 2 * p[1] < 1.01 ? 3 : 7;
  }

  bool is_on_boundary(const Point<2> &p)
  {
    return std::min({p[0], p[1], 1 - p[0], 1 - p[1]}) < 1e-12;
  }

  types::boundary_id boundary_id_at(const Point<2> &p)
  {
    return p[0] < 1e-12 ? 0 : p[0] < p[1] ? 11 : 200;
  }

  void label(Triangulation<2> &mesh)
  {
    for (const auto &cell : mesh.active_cell_iterators())
    {
      cell->set_material_id(material_at(cell->center()));

      for (const auto &face : cell->face_iterators())
        if (face->at_boundary())
          face->set_boundary_id(boundary_id_at(face->center()));
    }
  }

  /// Notes the cells that a worker is given.
  struct Observer
  {
    void see(const Triangulation<2>::cell_iterator &cell)
    {
      const std::lock_guard lock(mutex);
      const Triangulation<2> &mesh = cell->get_triangulation();
      if (&mesh != original && sizes.emplace(&mesh, mesh.n_active_cells()).second)
        mesh.signals.clear.connect([this] { ++n_destroyed; });

      n_wrong_cells += cell->material_id() != material_at(cell->center());
      for (const unsigned f : cell->face_indices())
      {
        const Point<2> centre = cell->face(f)->center();
        const bool is_outside = is_on_boundary(centre);
        n_wrong_faces +=
          cell->at_boundary(f) != is_outside || cell->face(f)->at_boundary() != is_outside ||
          cell->face(f)->boundary_id() !=
            (is_outside ? boundary_id_at(centre) : numbers::internal_face_boundary_id);
      }
    }

    const Triangulation<2> *original = nullptr;
    std::mutex mutex;
    std::map<const Triangulation<2> *, unsigned> sizes;
    std::atomic<unsigned> n_destroyed = 0;
    unsigned n_wrong_cells = 0;
    unsigned n_wrong_faces = 0;
  };

  /// Backward Euler on bilinear elements has no error for it.
  double warming(const Point<2> &p, const double t)
  {
    return (1 + t) * (1 + p[0] + 2 * p[1]) / 4;
  }

  /// A step of length 1 of du/dt - div((1 + u^2) grad u) = f, whose solution is `warming`. The cell
  /// data are the last values at the quadrature points.
  void heat_step(const double t, const FEValues<2> &fe, const Vector<double> &dof_values,
                 Vector<double> &residual, FullMatrix<double> *jacobian)
  {
    for (const unsigned q : fe.quadrature_point_indices())
    {
      const State<2> at(fe, dof_values, q);
      const double u = at.value[0];
      const Point<2> &p = fe.quadrature_point(q);
      const double f = warming(p, 0) - 2 * warming(p, t) * 5 * (1 + t) * (1 + t) / 16;
      for (const unsigned i : fe.dof_indices())
      {
        const double test = fe.shape_value(i, q);
        const double slope = at.gradient[0] * fe.shape_grad(i, q);
        residual[i] += ((1 + u * u) * slope + (u - Raspen::cell_data()[q] - f) * test) * fe.JxW(q);
        for (unsigned j = 0; jacobian != nullptr && j < residual.size(); ++j)
          (*jacobian)(i, j) += ((1 + u * u) * (fe.shape_grad(j, q) * fe.shape_grad(i, q)) +
                                (2 * u * slope + test) * fe.shape_value(j, q)) *
                               fe.JxW(q);
      }
    }
  }
} // namespace

TEST(Workers, RunOnSmallAndLastingTriangulationsWithTheRightLabels)
{
  for (const Kind kind : {Kind::serial, Kind::distributed, Kind::fully_distributed})
  {
    SCOPED_TRACE(testing::Message() << "kind " << static_cast<int>(kind));
    Observer observer;
    Problem<2> problem = Problem<2>(4).refine_where(near_origin);
    problem.form = diffusion<2>(QGauss<2>(2), [&](const auto &cell) {
      observer.see(cell);
      return 1.;
    });
    Program<2> program(problem, kind);
    label(*program.triangulation);
    observer.original = program.triangulation.get();

    Raspen::DoFSystem<2> system = program.system();
    const std::string method = "oraspen(subdomains=4, overlap=2, coarse_space=none)";
    system.solve(program.solution, method);
    const auto first = observer.sizes;
    program.solution = 0;
    system.solve(program.solution, method);

    unsigned n_small = 0;
    for (const auto &[mesh, n_cells] : first)
      n_small += n_cells < program.triangulation->n_global_active_cells() * 2 / 3;
    EXPECT_GE(Utilities::MPI::sum(n_small, program.triangulation->get_communicator()), 16U);
    EXPECT_EQ(observer.sizes, first);
    EXPECT_EQ(observer.n_destroyed, 0U);
    EXPECT_EQ(observer.n_wrong_cells, 0U);
    EXPECT_EQ(observer.n_wrong_faces, 0U);
  }
}

TEST(Workers, GetZerosAndSometimesNoJacobian)
{
  std::atomic<unsigned> n_dirty = 0;
  std::atomic<unsigned> n_without_jacobian = 0;
  Problem<2> problem(3);
  problem.form.cell = [&, worker = problem.form.cell](const auto &fe, const auto &u, auto &residual,
                                                      FullMatrix<double> *jacobian) {
    n_dirty += !residual.all_zero() || (jacobian != nullptr && !jacobian->all_zero());
    n_without_jacobian += jacobian == nullptr;
    worker(fe, u, residual, jacobian);
  };
  Program<2>(problem).solve("oraspen");
  EXPECT_EQ(n_dirty, 0U);
  EXPECT_GT(n_without_jacobian, 0U);
}

TEST(Workers, OnTheBoundary)
{
  Problem<2> insulated_but_for_radiation(3, FE_Q<2>(2));
  insulated_but_for_radiation.constrain = dirichlet_on<2>({});
  for (Problem<2> problem : {insulated_but_for_radiation.refine_where(near_origin), periodic(3, 1)})
  {
    add_radiation(problem.form);
    const CellValues expected = problem.reference();
    Program<2> program(problem);
    for (const std::string &method : usual_methods)
      program.check(method, expected);
  }
}

TEST(Workers, ThatRaspenDifferentiates)
{
  Problem<2> problem = Problem<2>(3).refine_where(near_origin);
  add_radiation(problem.form);
  const CellValues expected = problem.reference();
  Program<2> by_hand(problem);

  const FEValuesExtractors::Scalar field(0);
  problem.form.cell =
    Raspen::differentiated([=](const FEValues<2> &fe, const auto &dof_values, auto &residual) {
      using Number = Raspen::NumberOf<decltype(dof_values)>;
      std::vector<Number> u(fe.n_quadrature_points);
      std::vector<Tensor<1, 2, Number>> gradient(fe.n_quadrature_points);
      fe[field].get_function_values_from_local_dof_values(dof_values, u);
      fe[field].get_function_gradients_from_local_dof_values(dof_values, gradient);
      for (const unsigned q : fe.quadrature_point_indices())
        for (const unsigned i : fe.dof_indices())
          residual[i] +=
            ((1 + u[q] * u[q]) * (gradient[q] * fe.shape_grad(i, q) + u[q] * fe.shape_value(i, q)) -
             source(fe.quadrature_point(q)) * fe.shape_value(i, q)) *
            fe.JxW(q);
    });
  problem.form.boundary =
    Raspen::differentiated([=](const FEFaceValues<2> &fe, const auto &dof_values, auto &residual) {
      std::vector<Raspen::NumberOf<decltype(dof_values)>> u(fe.n_quadrature_points);
      fe[field].get_function_values_from_local_dof_values(dof_values, u);
      const double emissivity = 1. + fe.get_cell()->face(fe.get_face_number())->boundary_id();
      for (const unsigned q : fe.quadrature_point_indices())
        for (const unsigned i : fe.dof_indices())
          residual[i] += emissivity * u[q] * u[q] * u[q] * fe.shape_value(i, q) * fe.JxW(q);
    });
  Program<2> program(problem);
  for (const std::string method : {"newton", "oraspen"})
    EXPECT_EQ(program.check(method, expected).history.size(), by_hand.solve(method).history.size());
}

TEST(Workers, ThatAreNotDefinedOnInvertedCells)
{
  // A neo-Hookean square is pressed by three times the width of its cells, and slides on its walls.
  Problem<2> problem(4, FESystem<2>(FE_Q<2>(1), 2));
  problem.form.cell =
    Raspen::differentiated([](const FEValues<2> &fe, const auto &u, auto &residual) {
      using Number = Raspen::NumberOf<decltype(u)>;
      const auto &shape = fe[FEValuesExtractors::Vector(0)];
      std::vector<Tensor<2, 2, Number>> gradients(fe.n_quadrature_points);
      shape.get_function_gradients_from_local_dof_values(u, gradients);
      for (const unsigned q : fe.quadrature_point_indices())
      {
        Tensor<2, 2, Number> F = gradients[q];
        F[0][0] += 1;
        F[1][1] += 1;
        const Number factor = std::log(determinant(F)) - 1;
        const Tensor<2, 2, Number> stress = F + factor * transpose(invert(F));
        for (const unsigned i : fe.dof_indices())
          residual[i] += scalar_product(stress, shape.gradient(i, q)) * fe.JxW(q);
      }
    });
  const auto pressed = [](const Point<2> &p) { return -3 * p[0] / 16; };
  problem.constrain = [=](const auto &mapping, const auto &dofs, auto &constraints) {
    dirichlet_on<2>(
      {0, 1}, [=](const Point<2> &p, unsigned) { return pressed(p); },
      std::vector<bool>{true, false})(mapping, dofs, constraints);
    dirichlet_on<2>({2}, zero, std::vector<bool>{false, true})(mapping, dofs, constraints);
  };
  Program<2> program(problem);
  EXPECT_LT(program.system().check_jacobian(program.solution), 1e-5);
  for (const std::string method : {"auto", "oraspen(subdomains=3)", "newton(preconditioner=amg)"})
  {
    program.solve(method);
    EXPECT_LT(program.distance_from(pressed), accuracy) << method;
  }
}

TEST(Workers, ThatLookUpDataByTheCellsIndexNeverGiveAWrongAnswer)
{
  const auto coefficient = [](const Triangulation<2>::cell_iterator &cell) {
    return 1 + 3 * cell->center()[0] * cell->center()[1];
  };
  Problem<2> problem(4);
  problem.form = diffusion<2>(QGauss<2>(2), coefficient);
  const CellValues expected = problem.reference();

  for (const Kind kind : {Kind::serial, Kind::distributed})
  {
    std::vector<double> table;
    problem.form = diffusion<2>(
      QGauss<2>(2), [&](const auto &cell) { return table.at(cell->active_cell_index()); });
    Program<2> program(problem, kind);
    for (const auto &cell : program.triangulation->active_cell_iterators())
      table.push_back(coefficient(cell));

    program.check("newton", expected);
    program.check("newton(preconditioner=amg)", expected);
    for (const std::string method :
         {"raspen", "oraspen(subdomains=4, coarse_space=rgdsw)", "sraspen", "aspin", "oras",
          "raspen(criterion=preconditioned)", "raspen(criterion=update)",
          "newton(preconditioner=ras)", "fas", "auto"})
      try
      {
        program.solve(method);
        EXPECT_LT(program.distance_from(expected), accuracy) << method;
      }
      catch (const Raspen::Error &error)
      {
        EXPECT_MATCH(error.what(), "cell_data") << method;
      }
  }
}

TEST(LaterSolves, InATimeLoopWithCellDataAndNewBoundaryValues)
{
  double t = 0;
  Problem<2> problem = Problem<2>(3).refine_where(near_origin);
  problem.constrain =
    dirichlet_on<2>({0, 1, 2, 3}, [&](const Point<2> &p, unsigned) { return warming(p, t); });
  problem.form.cell = [&](const auto &fe, const auto &u, auto &residual, auto *jacobian) {
    heat_step(t, fe, u, residual, jacobian);
  };

  for (const std::string method : {"newton", "oraspen(subdomains=3, coarse_space=rgdsw)", "auto"})
  {
    Program<2> program(problem);
    FEValues<2> fe(*problem.element, problem.form.quadrature, usual_flags);
    unsigned n_calls = 0;
    Vector<double> before;
    program.problem.form.cell_data = [&](const DoFHandler<2>::active_cell_iterator &cell) {
      ++n_calls;
      fe.reinit(cell);
      std::vector<double> values(fe.n_quadrature_points);
      fe.get_function_values(before, values);
      for (unsigned q = 0; t == 1 && q < values.size(); ++q)
        values[q] = warming(fe.quadrature_point(q), 0);
      return values;
    };

    Raspen::DoFSystem<2> system = program.system();
    for (const double next : {1, 2, 3})
    {
      t = next;
      before = program.solution;
      program.make_constraints();
      system.solve(program.solution, method);
      EXPECT_LT(program.distance_from([&](const Point<2> &p) { return warming(p, t); }), accuracy)
        << method << " at " << t;
    }
    EXPECT_EQ(Utilities::MPI::sum(n_calls, MPI_COMM_WORLD),
              3 * program.triangulation->n_global_active_cells());
    EXPECT_MATCH(message_of<Raspen::InputError>([&] { system.solve(program.solution, "fas"); }),
                 "cell_data");
  }
}

TEST(LaterSolves, TakeTheUsersObjectsAsTheyThenAre)
{
  using Change = std::function<void(Triangulation<2> &)>;
  const Change refine = [](Triangulation<2> &mesh) {
    for (const auto &cell : mesh.active_cell_iterators())
      if (near_origin(cell->center()))
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
  };
  const Change stretch = [](Triangulation<2> &mesh) { GridTools::scale(1.25, mesh); };
  const Change paint = [](Triangulation<2> &mesh) {
    for (const auto &cell : mesh.cell_iterators())
      cell->set_material_id(material_at(cell->center()));
  };

  for (const std::string method : {"oraspen(subdomains=3)", "newton(preconditioner=mg)"})
  {
    SCOPED_TRACE(method);
    Problem<2> first(3);
    first.form =
      diffusion<2>(QGauss<2>(3), [](const auto &cell) { return 1. + cell->material_id(); });
    Program<2> program(first);
    Problem<2> &problem = program.problem;
    Raspen::DoFSystem<2> system = program.system();
    const auto solve_again = [&](const char *what) {
      program.solution = 0;
      EXPECT_NO_THROW(system.solve(program.solution, method)) << what;
      EXPECT_LT(program.distance_from(problem.reference()), accuracy) << what;
    };
    const auto apply = [&](const Change &change) {
      change(*program.triangulation);
      problem.make_mesh = [before = problem.make_mesh, change](Triangulation<2> &mesh) {
        before(mesh);
        change(mesh);
      };
    };

    solve_again("at first");
    apply(refine);
    program.set_up();
    solve_again("refined");
    apply(paint);
    solve_again("other materials");
    apply(stretch);
    program.make_constraints();
    solve_again("moved");
    problem.constrain = dirichlet_on<2>({1, 2});
    program.make_constraints();
    solve_again("held elsewhere");
    DoFRenumbering::Cuthill_McKee(program.dofs);
    program.make_constraints();
    solve_again("renumbered");
    problem.element = std::make_shared<FE_Q<2>>(2);
    program.set_up();
    solve_again("another degree");
  }
}

TEST(LaterSolves, MayTakeAnotherMethodAndStartFromTheSolution)
{
  const Problem<2> problem(4);
  const CellValues expected = problem.reference();
  Program<2> program(problem);
  Raspen::DoFSystem<2> system = program.system();
  std::vector<std::size_t> seen;
  system.on_iteration = [&](const auto &report) { seen.push_back(report.history.size()); };
  for (const unsigned n : {3, 2})
  {
    program.solution = 0;
    seen.clear();
    const Raspen::SolveReport report =
      system.solve(program.solution, "raspen(subdomains=" + std::to_string(n) + ")");
    EXPECT_LT(program.distance_from(expected), accuracy);
    EXPECT_EQ(Utilities::MPI::max(system.subdomain_numbers().linfty_norm(), MPI_COMM_WORLD),
              n * n - 1);
    EXPECT_EQ(seen.size(), report.history.size() + 1);
  }
  const Raspen::SolveReport again = system.solve(program.solution, "oraspen");
  EXPECT_LT(again.initial_residual, accuracy);
  EXPECT_LE(again.history.size(), 2U);
  EXPECT_LT(program.distance_from(expected), accuracy);
}
