// Every method through DoFSystem.

#include "program.h"

#include <raspen/output/console.h>
#include <raspen/simulation/simulation.h>

#include <filesystem>
#include <unistd.h>

namespace
{
  /// Its hanging nodes reach the Dirichlet boundary.
  Problem<2> adapted_square(const unsigned n_refinements = 4)
  {
    return Problem<2>(n_refinements).refine_where([](const Point<2> &p) { return p.norm() < 0.4; });
  }

  void check_each(const Problem<2> &problem, const std::vector<std::string> &methods)
  {
    const CellValues expected = problem.reference();
    Program<2> program(problem);
    for (const std::string &method : methods)
      program.check(method, expected);
  }

  double krylov_steps_per_step(const Raspen::SolveReport &report)
  {
    return static_cast<double>(report.work.linear_iterations) / report.history.size();
  }

  /// On a mesh and on that with 16 times its cells.
  void check_multigrid(const std::function<Problem<2>(unsigned)> &refined, const unsigned first)
  {
    const std::string linear = "newton(preconditioner=mg, coarsest=60, linear_tolerance=1e-6)";
    const std::string nonlinear = "fas(coarsest=60)";
    const CellValues expected = refined(first).reference();
    Program<2> coarse(refined(first));
    Program<2> fine(refined(first + 2));

    const double few = krylov_steps_per_step(coarse.check(linear, expected));
    const Raspen::SolveReport report = fine.solve(linear);
    EXPECT_LT(fine.residual_norm(fine.solution), accuracy * report.initial_residual);
    EXPECT_GT(few, 1) << "that was a direct solve";
    // One level would need four times as many.
    EXPECT_LE(krylov_steps_per_step(report), 1.25 * few + 2);

    const std::size_t n_cycles = coarse.check(nonlinear, expected).history.size();
    EXPECT_LE(Program<2>(refined(first + 1)).solve(nonlinear).history.size(), 1.25 * n_cycles + 2);
  }
} // namespace

TEST(Methods, NewtonOnASchwarzSweep)
{
  check_each(adapted_square(), {"raspen", "oraspen", "sraspen", "aspin", "aspen",
                                "sraspen(transmission=robin, subdomains=3)",
                                "oraspen(robin_parameter=30, subdomains={4, 2})",
                                "raspen(partition_of_unity=multiplicity, parts=5)"});
}

TEST(Methods, SchwarzAsAFixedPointIteration)
{
  Problem<2> problem = adapted_square(3);
  check_each(problem, {"ras(maximum_iterations=500)", "oras(maximum_iterations=500)",
                       "nasm(damping=0.4, maximum_iterations=1000)"});
  // The matrix that asr keeps must stay near the Jacobian.
  problem.form = semilinear(1, 0, 1);
  check_each(problem, {"asr(maximum_iterations=1000)"});
}

TEST(Methods, EachCoarseSpaceAndCorrection)
{
  std::vector<std::string> methods;
  for (const std::string space : {"none", "nicolaides", "mesh", "rgdsw"})
    for (const std::string start : {"oraspen(", "raspen(coarse_correction=fas, ", "aspin("})
      methods.push_back(start + "subdomains=4, overlap=1, coarse_space=" + space + ")");
  methods.emplace_back("elimination(subdomains=4)");
  methods.emplace_back("oraspen(parts=7, coarse_space=geneo)");
  methods.emplace_back("sraspen(parts=7, coarse_space=rgdsw, coarse_gather_limit=0)");
  check_each(adapted_square(), methods);
}

TEST(Methods, ACoarseSpaceSavesKrylovSteps)
{
  Program<2> program((Problem<2>(5)));
  const auto steps = [&](const std::string &space) {
    return krylov_steps_per_step(program.solve(
      "raspen(subdomains=8, overlap=1, linear_tolerance=1e-6, coarse_space=" + space + ")"));
  };
  const double one_level = steps("none");
  for (const std::string space : {"nicolaides", "mesh", "rgdsw"})
    EXPECT_LT(steps(space), 0.8 * one_level) << space;
}

TEST(Methods, MoreOverlapSavesKrylovSteps)
{
  const Problem<2> problem = adapted_square();
  const CellValues expected = problem.reference();
  Program<2> program(problem);
  double before = HUGE_VAL;
  // The last reaches across all ranks, and each subdomain is the whole mesh.
  for (const std::string overlap : {"1", "3", "30"})
  {
    const std::string options = "(subdomains=3, linear_tolerance=1e-6, overlap=" + overlap + ")";
    const double steps = krylov_steps_per_step(program.check("raspen" + options, expected));
    EXPECT_LT(steps, before) << overlap;
    before = steps;
    program.check("oraspen" + options, expected);
  }
}

TEST(Methods, Compositions)
{
  check_each(adapted_square(3),
             {"newton -L ras", "ras * newton", "oras + newton", "anderson -R oras", "ngmres -R ras",
              "newton -R oras", "ngmres -R fas(coarsest=30)", "gsn(steps=3) * newton",
              "raspen(local=newton(line_search=bt))", "anderson -R ras(local=gsn(steps=3))"});
}

TEST(Methods, NewtonWithEachPreconditioner)
{
  std::vector<std::string> methods;
  for (const std::string name : {"direct", "amg", "frozen", "mg", "asm", "ras", "oras"})
    methods.push_back("newton(preconditioner=" + name + ")");
  methods.emplace_back("newton(preconditioner=oras, subdomains=4, coarse_space=rgdsw)");
  check_each(adapted_square(), methods);
}

TEST(Methods, ThoseThatNeedASymmetricJacobian)
{
  Problem<2> problem = adapted_square();
  problem.form = semilinear(10, 0, 20);
  check_each(problem, {"newton(preconditioner=ic)", "newton(preconditioner=ic, linear_solver=cg)",
                       "newton(preconditioner=mg, linear_solver=cg)", "fas", "auto"});
}

TEST(Methods, GaussSeidelNewton)
{
  check_each(adapted_square(2), {"gsn(maximum_iterations=2000)"});
}

TEST(Methods, AutoIsTheDefault)
{
  const Problem<2> problem = adapted_square(5);
  Program<2> program(problem);
  const Raspen::SolveReport report = program.system().solve(program.solution);
  EXPECT_LT(program.distance_from(problem.reference()), accuracy);
  EXPECT_EQ(report.method, program.solve("auto").method);
  EXPECT_NE(report.method, "");
}

TEST(Methods, GridSequencingGivesABetterStart)
{
  const Problem<2> problem = adapted_square(5);
  const CellValues expected = problem.reference();
  Program<2> program(problem);
  const Raspen::SolveReport report = program.check("newton(grid_sequencing=true)", expected);
  EXPECT_FALSE(report.levels.empty());
  for (const Raspen::LevelReport &level : report.levels)
  {
    EXPECT_TRUE(level.converged);
    EXPECT_LT(level.unknowns, program.dofs.n_dofs());
  }
  EXPECT_LT(report.history.size(), program.solve("newton").history.size());
  EXPECT_FALSE(program.check("oraspen(grid_sequencing=true)", expected).levels.empty());
}

TEST(Multigrid, OnASquare)
{
  check_multigrid([](const unsigned n) { return Problem<2>(n); }, 4);
}

TEST(Multigrid, OnACurvedAndAdaptedDisk)
{
  check_multigrid(adapted_disk, 2);
}

TEST(Multigrid, WithPeriodicSides)
{
  check_multigrid([](const unsigned n) { return periodic(n, 2); }, 4);
}

TEST(Multigrid, WithASlidingWall)
{
  check_multigrid(sliding_ring, 2);
}

TEST(Multigrid, OnEachKindOfTriangulation)
{
  const Problem<2> problem = adapted_square();
  const CellValues expected = problem.reference();
  for (const Kind kind : {Kind::serial, Kind::shared, Kind::shared_with_artificial_cells})
    EXPECT_LT(krylov_steps_per_step(
                Program<2>(problem, kind).check("newton(preconditioner=mg, levels=4)", expected)),
              12);
}

TEST(Multigrid, IsRefusedWithoutLevels)
{
  Problem<2> problem(0);
  problem.make_mesh = [](auto &mesh) { GridGenerator::subdivided_hyper_cube(mesh, 9, 0, 1, true); };
  Program<2> program(problem);
  for (const std::string method : {"newton(preconditioner=mg)", "fas"})
    EXPECT_MATCH(message_of<Raspen::InputError>([&] { program.solve(method); }), "level|coarser");
  program.check("auto", problem.reference());
}

TEST(Robin, SavesKrylovStepsAtAnyScale)
{
  const auto steps = [](const std::string &name, const double scale) {
    Problem<2> problem(5);
    problem.form = diffusion<2>(QGauss<2>(2), [scale](const auto &) { return scale; });
    return krylov_steps_per_step(Program<2>(problem).solve(
      name + "(subdomains=4, overlap=1, coarse_space=none, linear_tolerance=1e-6)"));
  };
  const double optimized = steps("oraspen", 1);
  EXPECT_LT(optimized, 0.8 * steps("raspen", 1));
  for (const double scale : {1e-8, 1e8})
    EXPECT_NEAR(steps("oraspen", scale), optimized, 1) << scale;
}

TEST(Robin, ActsOnTheChosenComponents)
{
  Problem<2> problem(4, FESystem<2>(FE_Q<2>(1), 2));
  const CellValues expected = problem.reference();
  const auto steps = [&](const std::string &name, const ComponentMask &components) {
    problem.form.robin_components = components;
    // Only the first step starts from one state under all conditions.
    const Raspen::SolveReport report = Program<2>(problem).check(
      name + "(subdomains=4, overlap=1, coarse_space=none, linear_tolerance=1e-6)", expected);
    return static_cast<double>(report.history.at(0).work.linear_iterations);
  };
  const double both = steps("oraspen", ComponentMask(2, true));
  EXPECT_EQ(steps("oraspen", {}), both);
  EXPECT_GT(steps("oraspen", ComponentMask(std::vector<bool>{true, false})), both);
  EXPECT_NEAR(steps("oraspen", ComponentMask(2, false)), steps("raspen", {}), 1);
}

TEST(NearNullSpace, ARotationSavesKrylovStepsOnABeam)
{
  Problem<2> problem(0, FESystem<2>(FE_Q<2>(1), 2));
  problem.make_mesh = [](Triangulation<2> &mesh) {
    GridGenerator::subdivided_hyper_rectangle(mesh, {16, 1}, {0, 0}, {16, 1}, true);
    mesh.refine_global(3);
  };
  problem.constrain = dirichlet_on<2>({0}, zero);
  problem.form = elasticity(1e-5);
  const CellValues expected = problem.reference();
  Program<2> without(problem);
  problem.form.near_null_space = [](const Point<2> &p) {
    return std::vector<std::vector<double>>{{-p[1], p[0]}};
  };
  Program<2> with(problem);
  for (const std::string options : {"amg", "ras, subdomains={16, 1}, coarse_space=nicolaides",
                                    "ras, subdomains={16, 1}, coarse_space=rgdsw"})
  {
    const std::string method = "newton(linear_tolerance=1e-8, preconditioner=" + options + ")";
    EXPECT_LT(krylov_steps_per_step(with.check(method, expected)),
              krylov_steps_per_step(without.check(method, expected)))
      << method;
  }
}

TEST(Parameters, ComeFromTheUsersHandler)
{
  ParameterHandler parameters;
  parameters.declare_entry("Viscosity", "1");
  parameters.enter_subsection("Nonlinear");
  Raspen::DoFSystem<2>::declare_parameters(parameters);
  parameters.leave_subsection();
  parameters.parse_input_from_string(R"(
    subsection Nonlinear
      subsection Solver
        set Method = raspen
      end
      subsection Schwarz
        set Subdomains = 3, 2
        set Overlap    = 1
      end
    end)");

  const Problem<2> problem = adapted_square();
  Program<2> program(problem);
  Raspen::DoFSystem<2> system = program.system();
  parameters.enter_subsection("Nonlinear");
  const Raspen::SolveReport report = system.solve(program.solution, parameters);
  EXPECT_LT(program.distance_from(problem.reference()), accuracy);
  EXPECT_EQ(Utilities::MPI::max(system.subdomain_numbers().linfty_norm(), MPI_COMM_WORLD), 5);
  EXPECT_EQ(report.work.subdomain_solves,
            program.solve("raspen(subdomains={3, 2}, overlap=1)").work.subdomain_solves);

  parameters.parse_input_from_string("subsection Solver\nset Maximum iterations = 1\nend");
  program.solution = 0;
  EXPECT_THROW(system.solve(program.solution, parameters), Raspen::SolveFailure);
}

TEST(Evaluators, AWorkerAndAFormulaTakeTheSameSteps)
{
  const std::filesystem::path directory =
    std::filesystem::temp_directory_path() /
    ("raspen-evaluators-" + std::to_string(Utilities::MPI::max(getpid(), MPI_COMM_WORLD)));
  Raspen::Input input = Raspen::Input::parse(R"(
    subsection Model
      set Name      = formula
      set Diffusion = 1 + u^2
      set Reaction  = u + u^3
      set Source    = 10 + 20*cos(2*pi*x)*sin(2*pi*y + 1)
    end
    subsection Boundary held
      set On        = left
      set Dirichlet = 1 + sin(1)/2 + y^2/4
    end
    subsection Output
      set Format = none
      set Probes = 0.25, 0.5; 0.75, 0.125; 1, 1
    end)");
  input.set("Output/Directory=" + directory.string()).set("Mesh/Cells=16");

  Raspen::set_quiet(true);
  Program<2> program((Problem<2>(4)));
  for (const std::string method :
       {"newton", "newton(preconditioner=mg)", "raspen(subdomains=4)",
        "oraspen(subdomains=4, robin_parameter=40)", "oraspen(subdomains=4, coarse_space=rgdsw)"})
  {
    const Raspen::Summary summary = Raspen::Simulation(input.set("Solver/Method=" + method)).run();
    const Raspen::SolveReport report = program.solve(method);
    EXPECT_EQ(report.history.size(), summary.iterations) << method;
    EXPECT_NEAR(report.initial_residual, summary.solves.at(0).initial_residual, 1e-10);

    std::map<types::global_dof_index, Point<2>> nodes;
    for (const auto &cell : program.dofs.active_cell_iterators())
      for (unsigned v = 0; cell->is_locally_owned() && v < cell->n_vertices(); ++v)
        nodes[cell->vertex_dof_index(v, 0)] = cell->vertex(v);
    EXPECT_EQ(summary.measurements.probes.size(), 3U);
    for (const auto &probe : summary.measurements.probes)
    {
      double value = 0;
      for (const auto &[index, position] : nodes)
        if (position.distance({probe.point[0], probe.point[1]}) < 1e-12)
          value = program.solution[index];
      EXPECT_NEAR(Utilities::MPI::max(value, MPI_COMM_WORLD), probe.value[0], 1e-7) << method;
    }
  }
  if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::filesystem::remove_all(directory);
}
