// Triangulations, elements, constraints, mappings, numberings and vectors.

#include "program.h"

#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q_eulerian.h>

#include <numeric>
#include <random>

namespace
{
  const std::vector<std::string> usual_methods = {"newton", "raspen(parts=4, overlap=1)",
                                                  "oraspen(subdomains=3, coarse_space=rgdsw)"};

  template <int dim>
  void check(const Problem<dim> &problem, const std::vector<Kind> &kinds = {Kind::distributed},
             const std::vector<std::string> &methods = usual_methods)
  {
    SCOPED_TRACE(problem.element->get_name());
    const CellValues expected = problem.reference();
    for (const Kind kind : kinds)
    {
      SCOPED_TRACE(testing::Message() << "kind " << static_cast<int>(kind));
      Program<dim> program(problem, kind);
      for (const std::string &method : methods)
        // Newton's method on a wrong Jacobian would still get there, but slowly.
        EXPECT_LE(program.check(method, expected).history.size(), 12U) << method;
    }
  }

  template <int dim>
  bool near_origin(const Point<dim> &p)
  {
    return p.norm() < 0.5;
  }

  template <int dim>
  Problem<dim> on_simplices(const unsigned n, const FiniteElement<dim> &element)
  {
    Problem<dim> problem(0, element);
    problem.make_mesh = [n](Triangulation<dim> &mesh) {
      GridGenerator::subdivided_hyper_cube_with_simplices(mesh, n);
    };
    problem.make_mapping = [](const auto &) {
      return std::make_shared<MappingFE<dim>>(FE_SimplexP<dim>(1));
    };
    return problem;
  }

  /// A channel whose right side is open, or a cavity with a moving lid.
  Problem<2> flow(const FiniteElement<2> &pressure, const bool is_open)
  {
    Problem<2> problem(3, FESystem<2>(FE_Q<2>(2), 2, pressure, 1));
    problem.form = navier_stokes(0.05);
    const ComponentMask velocity(std::vector<bool>{true, true, false});
    const auto inflow = [](const Point<2> &p, const unsigned c) {
      return c == 0 ? 6 * p[1] * p[1] * (1 - p[1]) : 0;
    };
    const auto lid = [](const Point<2> &p, const unsigned c) {
      return c == 0 ? 4 * p[0] * (1 - p[0]) * p[1] : 0;
    };
    problem.constrain = is_open ? dirichlet_on<2>({0, 2, 3}, inflow, velocity)
                                : dirichlet_on<2>({0, 1, 2, 3}, lid, velocity);
    return problem;
  }

  Problem<2> with_pinned_pressure(Problem<2> problem)
  {
    problem.constrain = [walls = problem.constrain](const auto &mapping, const auto &dofs,
                                                    auto &constraints) {
      walls(mapping, dofs, constraints);
      std::vector<types::global_dof_index> indices(dofs.get_fe().n_dofs_per_cell());
      for (const auto &cell : dofs.active_cell_iterators())
        if (!cell->is_artificial() && cell->vertex(0).norm() == 0)
        {
          cell->get_dof_indices(indices);
          constraints.add_line(indices[dofs.get_fe().component_to_system_index(2, 0)]);
        }
    };
    return problem;
  }

  const std::vector<std::string> flow_methods = {"raspen(subdomains=2, overlap=1)",
                                                 "oraspen(subdomains=3, overlap=1)"};

  /// A mapping that knows the user's cells by their DoFs, and no others.
  struct Displacement
  {
    explicit Displacement(const Triangulation<2> &mesh) : dofs(mesh)
    {
      dofs.distribute_dofs(FESystem<2>(FE_Q<2>(2), 2));
      mapping.emplace(2, dofs, shift);
      shift.reinit(dofs.n_dofs());
      const FiniteElement<2> &element = dofs.get_fe();
      std::vector<types::global_dof_index> indices(element.n_dofs_per_cell());
      for (const auto &cell : dofs.active_cell_iterators())
        for (unsigned i = 0; !cell->is_artificial() && i < indices.size(); ++i)
        {
          cell->get_dof_indices(indices);
          const Point<2> p =
            MappingQ<2>(1).transform_unit_to_real_cell(cell, element.unit_support_point(i));
          shift[indices[i]] = 0.2 * std::sin(3 * p[1 - element.system_to_component_index(i).first]);
        }
    }

    DoFHandler<2> dofs;
    Vector<double> shift;
    std::optional<MappingQEulerian<2, Vector<double>>> mapping;
  };

  /// Scatters each rank's DoFs over all numbers.
  void shuffle(DoFHandler<2> &dofs)
  {
    std::vector<types::global_dof_index> permutation(dofs.n_dofs());
    std::iota(permutation.begin(), permutation.end(), 0);
    std::shuffle(permutation.begin(), permutation.end(), std::mt19937(1));
    std::vector<types::global_dof_index> numbers;
    for (const types::global_dof_index i : dofs.locally_owned_dofs())
      numbers.push_back(permutation[i]);
    dofs.renumber_dofs(numbers);
  }

  Problem<2> two_fields()
  {
    return Problem<2>(3, FESystem<2>(FE_Q<2>(2), 1, FE_Q<2>(1), 1)).refine_where(near_origin<2>);
  }

  /// Solves from the same start in vectors of any type.
  struct VectorCheck
  {
    explicit VectorCheck(const Problem<2> &problem) : program(problem)
    {
      program.check("newton", problem.reference());
      for (unsigned i = 0; i < start.size(); ++i)
        start[i] = 1 + 0.1 * std::sin(i);
    }

    template <typename VectorType>
    VectorType &fill(VectorType &vector) const
    {
      for (const types::global_dof_index i : vector.locally_owned_elements())
        vector(i) = start[i];
      vector.compress(VectorOperation::insert);
      return vector;
    }

    template <typename VectorType>
    void solve(VectorType &vector, const IndexSet &readable) const
    {
      SCOPED_TRACE(typeid(vector).name());
      const bool had_ghosts = vector.has_ghost_elements();
      const Raspen::SolveReport report = program.system().solve(vector, "oraspen(overlap=1)");
      EXPECT_NEAR(report.initial_residual / program.residual_norm(start), 1, 1e-10);
      EXPECT_EQ(vector.has_ghost_elements(), had_ghosts);
      unsigned n_wrong = 0;
      for (const types::global_dof_index i : readable)
        n_wrong += !(std::abs(std::as_const(vector)(i) - program.solution[i]) < accuracy);
      EXPECT_EQ(n_wrong, 0U);
    }

    Program<2> program;
    const IndexSet owned = program.dofs.locally_owned_dofs();
    const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(program.dofs);
    const IndexSet all = complete_index_set(program.dofs.n_dofs());
    Vector<double> start = Vector<double>(program.dofs.n_dofs());
  };
} // namespace

TEST(Triangulations, EachKindGivesTheSameSolutionAndCounts)
{
  const Problem<2> problem = Problem<2>(4).refine_where(near_origin<2>);
  const CellValues expected = problem.reference();
  for (const std::string method :
       {"oraspen(subdomains=3)", "raspen(subdomains=4, coarse_space=rgdsw)", "oraspen(parts=5)"})
  {
    std::vector<Raspen::SolveReport> reports;
    for (const Kind kind : all_kinds)
    {
      SCOPED_TRACE(testing::Message() << method << ", kind " << static_cast<int>(kind));
      reports.push_back(Program<2>(problem, kind).check(method, expected));
      EXPECT_EQ(reports.back().history.size(), reports[0].history.size());
      EXPECT_NEAR(reports.back().work.linear_iterations, reports[0].work.linear_iterations, 2);
    }
  }
}

TEST(Triangulations, WithFewerCellsThanRanks)
{
  check(Problem<2>(0, FE_Q<2>(3)), {Kind::distributed}, {"newton", "auto", "oraspen"});
}

TEST(Elements, OnALine)
{
  for (const unsigned degree : {1, 3})
  {
    Problem<1> problem = Problem<1>(4, FE_Q<1>(degree)).refine_where(near_origin<1>);
    // In 1D, deal.II's interpolate_boundary_values() also reads artificial cells.
    problem.constrain = [](const auto &, const auto &dofs, auto &constraints) {
      for (const auto &cell : dofs.active_cell_iterators())
        if (!cell->is_artificial() && cell->vertex(0)[0] == 0)
        {
          constraints.add_line(cell->vertex_dof_index(0, 0));
          constraints.set_inhomogeneity(cell->vertex_dof_index(0, 0), 1);
        }
    };
    check(problem, {Kind::serial, Kind::shared, Kind::fully_distributed});
  }
}

TEST(Elements, OnSquaresWithHangingNodes)
{
  for (const unsigned degree : {2, 3})
    check(Problem<2>(2, FE_Q<2>(degree)).refine_where(near_origin<2>).refine_where(near_origin<2>));
}

TEST(Elements, OnCubesWithHangingNodesOnTheDirichletBoundary)
{
  check(Problem<3>(2).refine_where(near_origin<3>), {Kind::distributed, Kind::fully_distributed});
  check(Problem<3>(1, FE_Q<3>(2)).refine_where(near_origin<3>), {Kind::distributed},
        {"oraspen(subdomains={2, 1, 1}, overlap=1)", "newton(preconditioner=mg)"});
}

TEST(Elements, OfDegreeThreeOnTwistedFaces)
{
  Problem<3> problem(0, FE_Q<3>(3));
  // The last cell meets the first upside down.
  problem.make_mesh = [](Triangulation<3> &mesh) { GridGenerator::moebius(mesh, 6, 1, 1, 0.3); };
  check(problem, {Kind::shared}, {"oraspen(parts=2, overlap=1)"});
}

TEST(Elements, OnSimplices)
{
  const std::vector<Kind> kinds = {Kind::serial, Kind::fully_distributed};
  check(on_simplices(8, FE_SimplexP<2>(1)), kinds);
  check(on_simplices(5, FESystem<2>(FE_SimplexP<2>(2), 1, FE_SimplexP<2>(1), 1)), kinds);
  check(on_simplices(3, FE_SimplexP<3>(2)), {Kind::fully_distributed},
        {"oraspen(parts=2, overlap=1)"});
}

TEST(Elements, OfMixedDegrees)
{
  check(two_fields(), {Kind::distributed},
        {"raspen", "oraspen(subdomains=4, overlap=1, coarse_space=mesh)",
         "sraspen(parts=5, overlap=1, coarse_space=nicolaides)", "newton(preconditioner=mg)",
         "newton(preconditioner=amg)", "ngmres -R fas"});
  check(Problem<2>(2, FESystem<2>(FE_Q<2>(1), 1, FESystem<2>(FE_Q<2>(3), 2), 1)));
}

TEST(NavierStokes, InAnOpenChannel)
{
  check(flow(FE_Q<2>(1), true), {Kind::distributed}, flow_methods);
  check(flow(FE_DGP<2>(1), true), {Kind::distributed}, flow_methods);
}

TEST(NavierStokes, InACavityWithAPinnedPressure)
{
  check(with_pinned_pressure(flow(FE_Q<2>(1), false)), {Kind::distributed}, flow_methods);
  check(with_pinned_pressure(flow(FE_DGP<2>(1), false)), {Kind::distributed}, flow_methods);
}

TEST(NavierStokes, InACavityWithAFreePressure)
{
  for (const Problem<2> &problem : {flow(FE_Q<2>(1), false), flow(FE_DGP<2>(1), false)})
  {
    const CellValues expected = with_pinned_pressure(problem).reference();
    Program<2> program(problem);
    for (const std::string method :
         {"raspen(subdomains=2, overlap=1)", "oraspen(subdomains=3, overlap=1)", "oraspen", "auto",
          "raspen(subdomains=4, overlap=1, coarse_space=nicolaides)",
          "newton(preconditioner=ras, subdomains=2)"})
    {
      SCOPED_TRACE(problem.element->get_name() + ", " + method);
      EXPECT_NO_THROW(program.solve(method));
      const ComponentMask velocity(std::vector<bool>{true, true, false});
      EXPECT_LT(program.distance_from(expected, velocity), accuracy);
      EXPECT_LT(program.residual_norm(program.solution), accuracy);
    }
  }
}

TEST(FreeConstants, NeedCompatibleData)
{
  // -Lap u = cos(pi x) + excess, with no flux through the walls.
  double excess = 0;
  double reaction = 0;
  Problem<2> problem(3, FE_Q<2>(3));
  problem.constrain = dirichlet_on<2>({});
  problem.form.cell = [&](const FEValues<2> &fe, const Vector<double> &u, Vector<double> &residual,
                          FullMatrix<double> *jacobian) {
    for (const unsigned q : fe.quadrature_point_indices())
      for (const unsigned i : fe.dof_indices())
      {
        const double test = fe.shape_value(i, q) * fe.JxW(q);
        residual[i] -= (std::cos(numbers::PI * fe.quadrature_point(q)[0]) + excess) * test;
        for (const unsigned j : fe.dof_indices())
        {
          const double entry = fe.shape_grad(i, q) * fe.shape_grad(j, q) * fe.JxW(q) +
                               reaction * fe.shape_value(j, q) * test;
          residual[i] += entry * u[j];
          if (jacobian != nullptr)
            (*jacobian)(i, j) += entry;
        }
      }
  };
  Program<2> program(problem);
  Raspen::DoFSystem<2> system = program.system();
  const auto error_around = [&](const double mean) {
    program.solution = 5;
    system.solve(program.solution, "oraspen(subdomains=2)");
    return program.distance_from([&](const Point<2> &p) {
      return mean + std::cos(numbers::PI * p[0]) / (numbers::PI * numbers::PI + reaction);
    });
  };
  EXPECT_LT(error_around(5), accuracy);

  // Left at one node, it would cause an error of 1e-4.
  excess = 3e-4;
  testing::internal::CaptureStderr();
  EXPECT_LT(error_around(5), accuracy);
  EXPECT_EQ(matches(testing::internal::GetCapturedStderr(), "taken out evenly"),
            Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);

  excess = 0.1;
  EXPECT_MATCH(message_of<Raspen::SolveFailure>([&] { error_around(5); }), "not compatible.* 0.1 ");
  reaction = 1;
  EXPECT_LT(error_around(excess), accuracy);
}

TEST(Constraints, PeriodicSides)
{
  check(periodic(3, 1, 2), {Kind::shared, Kind::distributed});
  check(periodic(4, 2), {Kind::serial, Kind::distributed});
}

TEST(Constraints, PeriodicSidesOfWhichOneIsFiner)
{
  for (const unsigned degree : {1, 2})
    check(periodic(3, 1, degree).refine_where([](const Point<2> &p) {
      return p.distance({0, 0.4}) < 0.3;
    }),
          {Kind::serial, Kind::distributed});
}

TEST(Constraints, PeriodicSidesThatTheTriangulationDoesNotKnow)
{
  Problem<2> problem = periodic(4, 1);
  problem.make_mesh = Problem<2>(4).make_mesh;
  std::vector<std::string> methods = usual_methods;
  methods.emplace_back("newton(preconditioner=mg)");
  check(problem, {Kind::serial, Kind::shared}, methods);
}

TEST(Constraints, NoNormalFluxOnACurvedWall)
{
  check(sliding_ring(2).refine_where([](const Point<2> &p) { return p[1] > 0.6; }),
        {Kind::serial, Kind::distributed});
}

TEST(Mappings, FollowTheManifolds)
{
  Problem<2> problem = adapted_disk(2);
  check(problem, {Kind::distributed, Kind::fully_distributed});
  problem.make_mapping = [](const auto &) { return std::make_shared<MappingQ<2>>(4); };
  check(problem, {Kind::distributed}, {"oraspen(parts=4)"});
}

TEST(Mappings, Eulerian)
{
  Problem<2> problem(3, FE_Q<2>(2));
  problem.make_mapping = [](const Triangulation<2> &mesh) {
    const auto displacement = std::make_shared<Displacement>(mesh);
    return std::shared_ptr<const Mapping<2>>(displacement, &*displacement->mapping);
  };
  check(problem, {Kind::serial, Kind::distributed},
        {"newton", "oraspen(subdomains=3)", "newton(preconditioner=amg)"});
  EXPECT_MATCH(message_of<Raspen::InputError>([&] { Program<2>(problem).solve("fas"); }),
               "mapping");
}

TEST(Numberings, AnyServes)
{
  Problem<2> problem = two_fields();
  const std::vector<std::string> methods = {"oraspen(subdomains=3, overlap=1, coarse_space=rgdsw)",
                                            "newton(preconditioner=mg)",
                                            "newton(preconditioner=amg)"};
  problem.renumber = [](DoFHandler<2> &dofs) { DoFRenumbering::component_wise(dofs); };
  check(problem, {Kind::distributed}, methods);
  problem.renumber = shuffle;
  check(problem, {Kind::serial, Kind::distributed}, methods);
}

TEST(Vectors, OfOneBlock)
{
  const VectorCheck check(two_fields());
  Vector<double> serial = check.start;
  check.solve(serial, check.all);

  LinearAlgebra::distributed::Vector<double> own(check.owned, MPI_COMM_WORLD);
  check.solve(check.fill(own), check.owned);
  own.reinit(check.owned, check.relevant, MPI_COMM_WORLD);
  check.solve(check.fill(own), check.owned);
  check.fill(own).update_ghost_values();
  check.solve(own, check.relevant);

  TrilinosWrappers::MPI::Vector trilinos(check.owned, MPI_COMM_WORLD);
  TrilinosWrappers::MPI::Vector ghosted(check.owned, check.relevant, MPI_COMM_WORLD);
  ghosted = check.fill(trilinos);
  check.solve(trilinos, check.owned);
  check.solve(ghosted, check.relevant);
}

TEST(Vectors, OfSeveralBlocks)
{
  Problem<2> problem = two_fields();
  problem.renumber = [](DoFHandler<2> &dofs) { DoFRenumbering::component_wise(dofs); };
  const VectorCheck check(problem);
  const auto sizes = DoFTools::count_dofs_per_fe_block(check.program.dofs);
  const std::vector<IndexSet> owned = check.owned.split_by_block(sizes);
  const std::vector<IndexSet> relevant = check.relevant.split_by_block(sizes);

  BlockVector<double> serial(sizes);
  check.solve(check.fill(serial), check.all);

  LinearAlgebra::distributed::BlockVector<double> own(owned, MPI_COMM_WORLD);
  check.solve(check.fill(own), check.owned);
  LinearAlgebra::distributed::BlockVector<double> own_ghosted(owned, relevant, MPI_COMM_WORLD);
  check.fill(own_ghosted).update_ghost_values();
  check.solve(own_ghosted, check.relevant);

  TrilinosWrappers::MPI::BlockVector trilinos(owned, MPI_COMM_WORLD);
  TrilinosWrappers::MPI::BlockVector ghosted(owned, relevant, MPI_COMM_WORLD);
  ghosted = check.fill(trilinos);
  check.solve(trilinos, check.owned);
  check.solve(ghosted, check.relevant);
}
