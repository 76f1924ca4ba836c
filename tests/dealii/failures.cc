// What goes wrong, and what the library must not touch.

#include "program.h"

#include <deal.II/fe/fe_nedelec.h>
#include <deal.II/hp/fe_collection.h>

#include <atomic>
#include <csignal>
#include <dlfcn.h>

namespace
{
  bool is_last_rank()
  {
    return Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) + 1 ==
           Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD);
  }

  /// The words with which a sound program is refused after this change.
  std::string refusal(const std::function<void(Program<2> &)> &spoil,
                      const std::string &method = "oraspen(coarse_space=rgdsw)")
  {
    Program<2> program((Problem<2>(3)));
    spoil(program);
    return message_of<Raspen::InputError>(
      [&] { program.system().solve(program.solution, method); });
  }

  /// Makes an entry of the Jacobian 5% too large, in the cell at the corner (1, 1).
  template <typename Worker>
  void spoil_jacobian(Worker &worker)
  {
    worker = [sound = worker](const auto &fe, const auto &u, auto &residual, auto *jacobian) {
      sound(fe, u, residual, jacobian);
      if (jacobian != nullptr && fe.get_cell()->vertex(3).distance({1, 1}) < 1e-12)
        (*jacobian)(3, 3) *= 1.05;
    };
  }

  /// A function of a library that may not be loaded.
  template <typename Signature>
  Signature *find_function(const char *name)
  {
    return reinterpret_cast<Signature *>(dlsym(RTLD_DEFAULT, name));
  }

  /// What belongs to the executable, by name.
  std::map<std::string, std::intptr_t> process_state()
  {
    std::map<std::string, std::intptr_t> state;
    sigset_t blocked;
    pthread_sigmask(SIG_SETMASK, nullptr, &blocked);
    for (int number = 1; number < 32; ++number)
    {
      struct sigaction action = {};
      sigaction(number, nullptr, &action);
      const std::string name = "signal " + std::to_string(number);
      state[name + " handler"] = reinterpret_cast<std::intptr_t>(action.sa_handler);
      state[name + " flags"] = action.sa_flags & (SA_SIGINFO | SA_RESETHAND | SA_RESTART);
      state[name + " blocked"] = sigismember(&blocked, number);
    }
    for (const char *name :
         {"openblas_get_num_threads", "omp_get_max_threads", "omp_get_max_active_levels"})
      if (const auto get = find_function<int()>(name))
        state[name] = get();
    state["deal.II's threads"] = MultithreadInfo::n_threads();
    state["deal.II's abort flag"] = deal_II_exceptions::internals::allow_abort_on_exception;
    state["digits of cout"] = std::cout.precision();
    for (char **entry = environ; *entry != nullptr; ++entry)
      state[*entry] = 1;
    return state;
  }
} // namespace

TEST(CheckJacobian, AcceptsRightOnesAndLeavesTheSolution)
{
  Problem<2> radiating = adapted_disk(1);
  add_radiation(radiating.form);
  Problem<2> flow(2, FESystem<2>(FE_Q<2>(2), 2, FE_Q<2>(1), 1));
  flow.form = navier_stokes(1e-3);
  Problem<2> tiny(2);
  tiny.form = diffusion<2>(QGauss<2>(2), [](const auto &) { return 1e-12; });
  for (const Problem<2> &problem : {radiating, flow, tiny})
  {
    Program<2> program(problem);
    EXPECT_LT(program.system().check_jacobian(program.solution), 1e-5);
    EXPECT_TRUE(program.solution.all_zero());
  }
}

TEST(CheckJacobian, FindsOneWrongEntryOnOneRank)
{
  Problem<2> in_cell(3);
  add_radiation(in_cell.form);
  Problem<2> on_face = in_cell;
  spoil_jacobian(in_cell.form.cell);
  spoil_jacobian(on_face.form.boundary);
  for (const Problem<2> &problem : {in_cell, on_face})
  {
    Program<2> program(problem);
    program.solution = 1;
    EXPECT_MATCH(
      message_of<Raspen::Error>([&] { program.system().check_jacobian(program.solution); }),
      "Jacobian");
  }
}

TEST(CheckJacobian, FindsAMissingTermThatVanishesAtTheStart)
{
  Problem<2> problem(3);
  problem.constrain = dirichlet_on<2>({0}, zero);
  problem.form.cell = [cubic = semilinear(100, 0, 1).cell, linear = semilinear(0, 0, 1).cell](
                        const auto &fe, const auto &u, auto &residual, auto *jacobian) {
    linear(fe, u, residual, jacobian);
    residual = 0;
    cubic(fe, u, residual, nullptr);
  };
  Program<2> program(problem);
  EXPECT_THROW(program.system().check_jacobian(program.solution), Raspen::Error);
}

TEST(BadArguments, InTheMethod)
{
  const auto nothing = [](Program<2> &) {};
  EXPECT_MATCH(refusal(nothing, "orspen"), "orspen.*oraspen");
  EXPECT_MATCH(refusal(nothing, "oraspen(overlp=2)"), "overlp");
  EXPECT_MATCH(refusal(nothing, "oraspen(overlap=0)"), "overlap");
  EXPECT_MATCH(refusal(nothing, "oraspen(parts=1000)"), "parts|subdomains");
  EXPECT_MATCH(refusal(nothing, ""), "method");

  Program<2> program((Problem<2>(2)));
  EXPECT_MATCH(message_of<Raspen::InputError>(
                 [&] { program.system().solve(program.solution, ParameterHandler()); }),
               "declare_parameters");
}

TEST(BadArguments, InTheForm)
{
  EXPECT_MATCH(refusal([](auto &program) { program.problem.form.cell = nullptr; }), "cell");
  EXPECT_MATCH(refusal([](auto &program) { program.problem.form.quadrature = Quadrature<2>(); }),
               "quadrature");
  EXPECT_MATCH(refusal([](auto &program) {
                 add_radiation(program.problem.form);
                 program.problem.form.face_quadrature = Quadrature<1>();
               }),
               "face_quadrature");
  EXPECT_MATCH(
    refusal([](auto &program) { program.problem.form.robin_components = ComponentMask(3, true); }),
    "robin_components");
  EXPECT_MATCH(refusal([](auto &program) {
                 program.problem.form.near_null_space = [](const Point<2> &) {
                   return std::vector<std::vector<double>>{{1, 2, 3}};
                 };
               }),
               "near_null_space");
  EXPECT_MATCH(refusal([](auto &program) {
                 program.problem.form.cell_data = [](const auto &cell) {
                   return std::vector<double>(cell->center().norm() < 0.1 ? 1 : 2);
                 };
               }),
               "cell_data");
}

TEST(BadArguments, InTheSpace)
{
  EXPECT_MATCH(refusal([](auto &program) {
                 if (is_last_rank())
                   program.solution.reinit(5);
               }),
               "5.*81|81.*5");
  EXPECT_MATCH(refusal([](auto &program) { program.dofs.reinit(*program.triangulation); }),
               "distribute_dofs|no DoFs");
  EXPECT_MATCH(refusal([](auto &program) {
                 program.problem.element = std::make_shared<FE_Nedelec<2>>(0);
                 program.problem.constrain = dirichlet_on<2>({});
                 program.set_up();
               }),
               "FE_Nedelec");
  EXPECT_MATCH(refusal([](auto &program) {
                 program.dofs.reinit(*program.triangulation);
                 program.dofs.distribute_dofs(hp::FECollection<2>(FE_Q<2>(1), FE_Q<2>(2)));
               }),
               "hp|one (finite )?element");
}

TEST(Exceptions, OfAWorkerOnOneRankReachAll)
{
  const Problem<2> sound(4);
  const CellValues expected = sound.reference();
  const bool is_faulty = is_last_rank();
  std::atomic<long> calls_left = 0;
  Problem<2> problem = sound;
  problem.form = diffusion<2>(QGauss<2>(2), [&](const auto &) {
    if (is_faulty && --calls_left < 0)
      throw std::out_of_range("the table has ended");
    return 1.;
  });
  Program<2> program(problem);
  for (const std::string method : {"newton", "oraspen(subdomains=4, coarse_space=rgdsw)", "fas",
                                   "newton(preconditioner=mg)", "ras + newton", "auto"})
  {
    Raspen::DoFSystem<2> system = program.system();
    const auto solve = [&](const long n_calls) {
      calls_left = n_calls;
      program.solution = 0;
      system.solve(program.solution, method);
    };
    const long plenty = 1e9;
    solve(plenty);
    const long needed = plenty - calls_left;
    for (const long n_calls : {0L, needed / 7, needed / 2})
      EXPECT_MATCH(message_of<Raspen::Error>([&] { solve(n_calls); }), "the table has ended")
        << method << " after " << n_calls;
    solve(plenty);
    EXPECT_LT(program.distance_from(expected), accuracy) << method;
  }
}

TEST(Exceptions, OfTheOtherFunctionsOnOneRankReachAll)
{
  const bool is_faulty = is_last_rank();
  const auto fail = [=] { AssertThrow(!is_faulty, ExcMessage("no such file")); };
  std::vector<Problem<2>> problems(3, Problem<2>(3));
  add_radiation(problems[0].form);
  problems[0].form.boundary = [=](const auto &, const auto &, auto &, auto *) { fail(); };
  problems[1].form.cell_data = [=](const auto &) {
    fail();
    return std::vector<double>(1);
  };
  problems[2].form.near_null_space = [=](const Point<2> &p) {
    fail();
    return std::vector<std::vector<double>>{{p[0]}};
  };
  for (const Problem<2> &problem : problems)
    EXPECT_MATCH(
      message_of<Raspen::Error>([&] { Program<2>(problem).solve("oraspen(coarse_space=rgdsw)"); }),
      "no such file");
}

TEST(Exceptions, ANumericalFailureOnlyRefusesThatState)
{
  // The solution stays below (f / c)^(1/3) = 1, and Newton's first step goes to 7.
  Problem<2> problem(3);
  problem.constrain = dirichlet_on<2>({0, 1, 2, 3}, zero);
  problem.form = semilinear(100, 0, 100);
  const CellValues expected = problem.reference();
  std::atomic<unsigned> n_refusals = 0;
  problem.form.cell = [&, worker = problem.form.cell](const auto &fe, const auto &u, auto &residual,
                                                      auto *jacobian) {
    if (u.linfty_norm() > 2)
    {
      ++n_refusals;
      throw Raspen::NumericalFailure("too hot");
    }
    worker(fe, u, residual, jacobian);
  };
  for (const std::string method : {"newton", "raspen"})
  {
    n_refusals = 0;
    Program<2>(problem).check(method, expected);
    EXPECT_GT(Utilities::MPI::sum(n_refusals.load(), MPI_COMM_WORLD), 0U) << method;
  }
}

TEST(SolveFailure, HasTheReportAndLeavesTheBestIterate)
{
  // Bratu's problem has no solution beyond lambda = 6.81.
  Problem<2> problem(3);
  problem.constrain = dirichlet_on<2>({0, 1, 2, 3}, zero);
  problem.form = semilinear(0, 8, 0);
  problem.form.has_energy = false;
  Program<2> program(problem);
  const double at_start = program.residual_norm(program.solution);
  for (const std::string name : {"newton(", "newton(line_search=none, ", "oraspen(", "auto("})
    try
    {
      program.solve(name + "maximum_iterations=12)");
      ADD_FAILURE() << name << " found a solution";
    }
    catch (const Raspen::SolveFailure &failure)
    {
      SCOPED_TRACE(name);
      const Raspen::SolveReport &report = failure.report;
      EXPECT_FALSE(report.converged);
      EXPECT_NE(report.reason, "");
      EXPECT_NE(std::string(failure.what()).find(report.reason), std::string::npos);
      const double left = program.residual_norm(program.solution);
      EXPECT_LT(left, at_start);
      for (const Raspen::IterationReport &step : report.history)
        EXPECT_FALSE(step.residual < left * (1 - 1e-8)) << step.residual << " < " << left;
    }
}

TEST(Process, IsLeftAlone)
{
  struct sigaction own = {};
  struct sigaction earlier = {};
  own.sa_sigaction = [](int, siginfo_t *, void *) { std::_Exit(1); };
  own.sa_flags = SA_SIGINFO | SA_RESTART;
  sigaction(SIGTERM, &own, &earlier);
  // A library that sets one thread would go unnoticed where that is the default.
  const auto set_blas_threads = find_function<void(int)>("openblas_set_num_threads");
  const auto before = process_state();
  if (set_blas_threads != nullptr)
    set_blas_threads(2);

  Program<3> program((Problem<3>(3)));
  const auto expected = process_state();
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  // Between them they call METIS, SuiteSparse, ML and Belos.
  for (const std::string method :
       {"oraspen(parts=4, overlap=1, coarse_space=rgdsw)", "newton", "newton(preconditioner=amg)"})
    EXPECT_NO_THROW(program.solve(method));
  EXPECT_THROW(program.solve("newton(maximum_iterations=1)"), Raspen::SolveFailure);
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
  EXPECT_EQ(testing::internal::GetCapturedStdout(), "");

  auto found = process_state();
  EXPECT_EQ(found.size(), expected.size());
  for (const auto &[name, value] : expected)
    EXPECT_EQ(found[name], value) << name;

  sigaction(SIGTERM, &earlier, nullptr);
  if (set_blas_threads != nullptr)
    set_blas_threads(static_cast<int>(before.at("openblas_get_num_threads")));
}

TEST(Process, ThreadsStayWithinTheLimitAndChangeNoResult)
{
  std::atomic<unsigned> n_busy = 0;
  std::atomic<bool> was_crowded = false;
  Problem<2> problem(5);
  problem.form.cell = [&, worker = problem.form.cell](const auto &fe, const auto &u, auto &residual,
                                                      auto *jacobian) {
    if (++n_busy > MultithreadInfo::n_threads())
      was_crowded = true;
    worker(fe, u, residual, jacobian);
    --n_busy;
  };
  Program<2> program(problem);
  const std::string method = "oraspen(subdomains=4, coarse_space=rgdsw)";
  const Raspen::SolveReport report = program.solve(method);
  Vector<double> difference = program.solution;

  const unsigned limit = MultithreadInfo::n_threads();
  MultithreadInfo::set_thread_limit(1);
  EXPECT_EQ(program.solve(method).work.subdomain_solves, report.work.subdomain_solves);
  MultithreadInfo::set_thread_limit(limit);
  difference -= program.solution;
  EXPECT_LT(difference.linfty_norm(), 1e-12);
  EXPECT_FALSE(was_crowded);
}
