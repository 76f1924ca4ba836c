// main(), and the side of the tests that is deal.II's alone.

#include "program.h"

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/vector_tools_constraints.h>

#include <regex.h>

namespace
{
  template <int dim>
  std::unique_ptr<Triangulation<dim>> make_triangulation(const Problem<dim> &problem,
                                                         const Kind kind)
  {
    // As p4est has it, so that all kinds get the same cells.
    const auto smoothing = Triangulation<dim>::limit_level_difference_at_vertices;
    std::unique_ptr<Triangulation<dim>> mesh;
    if (kind == Kind::serial || kind == Kind::fully_distributed)
      mesh = std::make_unique<Triangulation<dim>>(smoothing);
    else if (kind != Kind::distributed)
      mesh = std::make_unique<parallel::shared::Triangulation<dim>>(
        MPI_COMM_WORLD, smoothing, kind == Kind::shared_with_artificial_cells,
        parallel::shared::Triangulation<dim>::partition_zorder);
    else
      mesh = std::make_unique<parallel::distributed::Triangulation<dim>>(MPI_COMM_WORLD, smoothing);
    problem.make_mesh(*mesh);
    if (kind != Kind::fully_distributed)
      return mesh;

    const unsigned n_ranks = Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD);
    for (const auto &cell : mesh->active_cell_iterators())
      cell->set_subdomain_id(cell->active_cell_index() * n_ranks / mesh->n_active_cells());
    auto parts = std::make_unique<parallel::fullydistributed::Triangulation<dim>>(MPI_COMM_WORLD);
    for (const types::manifold_id id : mesh->get_manifold_ids())
      if (id != numbers::flat_manifold_id)
        parts->set_manifold(id, mesh->get_manifold(id));
    parts->create_triangulation(
      TriangulationDescription::Utilities::create_description_from_triangulation(*mesh,
                                                                                 MPI_COMM_WORLD));
    return parts;
  }

  template <int dim>
  CellValues::key_type rounded(const Point<dim> &point)
  {
    CellValues::key_type key{};
    for (unsigned d = 0; d < dim; ++d)
      key[d] = std::lround(point[d] * 1e5 + 0.123);
    return key;
  }

  /// AffineConstraints::distribute() would take a Vector for the whole of a serial problem.
  void impose(const AffineConstraints<double> &constraints, Vector<double> &u)
  {
    for (const auto &line : constraints.get_lines())
    {
      u[line.index] = line.inhomogeneity;
      for (const auto &[master, weight] : line.entries)
        u[line.index] += weight * u[master];
    }
  }

  /// This rank's share of F(u) and, unless it is null, of F'(u).
  template <int dim>
  Vector<double> assemble(const Program<dim> &program, const Vector<double> &u,
                          SparseMatrix<double> *jacobian)
  {
    const Raspen::WeakForm<dim> &form = program.problem.form;
    const FiniteElement<dim> &element = program.dofs.get_fe();
    FEValues<dim> fe(*program.mapping, element, form.quadrature, form.flags);
    const unsigned n = element.n_dofs_per_cell();
    std::vector<types::global_dof_index> indices(n);
    Vector<double> values(n);
    Vector<double> residual(u.size());
    const auto add = [&](const auto &worker, const auto &fe_values) {
      Vector<double> vector(n);
      FullMatrix<double> matrix(n, n);
      worker(fe_values, values, vector, jacobian != nullptr ? &matrix : nullptr);
      program.constraints.distribute_local_to_global(vector, indices, residual);
      if (jacobian != nullptr)
        program.constraints.distribute_local_to_global(matrix, indices, *jacobian);
    };

    for (const auto &cell : program.dofs.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        cell->get_dof_indices(indices);
        cell->get_dof_values(u, values);
        fe.reinit(cell);
        add(form.cell, fe);
        for (const unsigned f : cell->face_indices())
          if (form.boundary && cell->at_boundary(f) && !cell->has_periodic_neighbor(f))
          {
            FEFaceValues<dim> face(*program.mapping, element, form.face_quadrature,
                                   form.face_flags);
            face.reinit(cell, f);
            add(form.boundary, face);
          }
      }
    return residual;
  }

  /// Unlike std::max, it does not lose a NaN.
  void raise_to(double &largest, const double difference)
  {
    largest = std::isnan(difference) ? HUGE_VAL : std::max(largest, std::abs(difference));
  }
} // namespace

template <int dim>
Problem<dim>::Problem(const unsigned n_refinements, const FiniteElement<dim> &element)
  : element(element.clone()), constrain(dirichlet_on<dim>({0})),
    form(diffusion<dim>(
      element.reference_cell().template get_gauss_type_quadrature<dim>(element.degree + 1)))
{
  make_mesh = [n_refinements](Triangulation<dim> &mesh) {
    GridGenerator::hyper_cube(mesh, 0, 1, true);
    mesh.refine_global(n_refinements);
  };
  make_mapping = [](const Triangulation<dim> &) { return std::make_shared<MappingQ<dim>>(1); };
}

template <int dim>
Problem<dim> &Problem<dim>::refine_where(const std::function<bool(const Point<dim> &)> &condition)
{
  make_mesh = [before = make_mesh, condition](Triangulation<dim> &mesh) {
    before(mesh);
    for (const auto &cell : mesh.active_cell_iterators())
      if (condition(cell->center()))
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
  };
  return *this;
}

template <int dim>
CellValues Problem<dim>::reference() const
{
  Program<dim> program(*this, Kind::serial);
  DynamicSparsityPattern couplings(program.dofs.n_dofs());
  DoFTools::make_sparsity_pattern(program.dofs, couplings, program.constraints);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  SparseMatrix<double> jacobian(pattern);

  Vector<double> &u = program.solution;
  for (unsigned n_steps = 0;; ++n_steps)
  {
    AssertThrow(n_steps < 50, ExcMessage("the reference does not converge"));
    program.constraints.distribute(u);
    jacobian = 0;
    Vector<double> step = assemble(program, u, &jacobian);
    SparseDirectUMFPACK().solve(jacobian, step);
    if (step.linfty_norm() < 1e-10)
      break;
    u -= step;
  }

  CellValues values;
  for (const auto &cell : program.dofs.active_cell_iterators())
  {
    Vector<double> &entry = values[rounded(cell->center())];
    entry.reinit(element->n_dofs_per_cell());
    cell->get_dof_values(u, entry);
  }
  return values;
}

template <int dim>
Program<dim>::Program(const Problem<dim> &problem, const Kind kind)
  : problem(problem), triangulation(make_triangulation(problem, kind)),
    mapping(problem.make_mapping(*triangulation)), dofs(*triangulation)
{
  set_up();
}

template <int dim>
void Program<dim>::set_up()
{
  dofs.distribute_dofs(*problem.element);
  problem.renumber(dofs);
  make_constraints();
  solution.reinit(dofs.n_dofs());
}

template <int dim>
void Program<dim>::make_constraints()
{
  constraints.clear();
#if DEAL_II_VERSION_GTE(9, 6, 0)
  constraints.reinit(dofs.locally_owned_dofs(), DoFTools::extract_locally_relevant_dofs(dofs));
#else
  constraints.reinit(DoFTools::extract_locally_relevant_dofs(dofs));
#endif
  DoFTools::make_hanging_node_constraints(dofs, constraints);
  problem.constrain(*mapping, dofs, constraints);
  constraints.close();
}

template <int dim>
Raspen::SolveReport Program<dim>::solve(const std::string &method)
{
  solution = 0;
  return system().solve(solution, method);
}

template <int dim>
Raspen::SolveReport Program<dim>::check(const std::string &method, const CellValues &expected)
{
  try
  {
    Raspen::SolveReport report = solve(method);
    EXPECT_TRUE(report.converged) << method;
    EXPECT_LT(distance_from(expected), accuracy) << method;
    return report;
  }
  catch (const Raspen::Error &error)
  {
    ADD_FAILURE() << method << ": " << error.what();
    return {};
  }
}

template <int dim>
double Program<dim>::distance_from(const CellValues &expected,
                                   const ComponentMask &components) const
{
  double largest = 0;
  Vector<double> values(dofs.get_fe().n_dofs_per_cell());
  for (const auto &cell : dofs.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      cell->get_dof_values(solution, values);
      values -= expected.at(rounded(cell->center()));
      for (unsigned i = 0; i < values.size(); ++i)
        if (components[dofs.get_fe().system_to_component_index(i).first])
          raise_to(largest, values[i]);
    }
  return Utilities::MPI::max(largest, MPI_COMM_WORLD);
}

template <int dim>
double Program<dim>::distance_from(const std::function<double(const Point<dim> &)> &expected) const
{
  double largest = 0;
  for (const auto &cell : dofs.active_cell_iterators())
    if (cell->is_locally_owned())
      for (const unsigned v : cell->vertex_indices())
        raise_to(largest, solution[cell->vertex_dof_index(v, 0)] - expected(cell->vertex(v)));
  return Utilities::MPI::max(largest, MPI_COMM_WORLD);
}

template <int dim>
double Program<dim>::residual_norm(Vector<double> u) const
{
  impose(constraints, u);
  Vector<double> residual = assemble(*this, u, nullptr);
  MPI_Allreduce(MPI_IN_PLACE, residual.begin(), static_cast<int>(residual.size()), MPI_DOUBLE,
                MPI_SUM, triangulation->get_communicator());
  return residual.l2_norm();
}

template struct Problem<1>;
template struct Problem<2>;
template struct Problem<3>;
template struct Program<1>;
template struct Program<2>;
template struct Program<3>;

Problem<2> periodic(const unsigned n_refinements, const unsigned n_directions,
                    const unsigned degree)
{
  Problem<2> problem(0, FE_Q<2>(degree));
  problem.make_mesh = [=](Triangulation<2> &mesh) {
    GridGenerator::subdivided_hyper_cube(mesh, 2, 0, 1, true);
    std::vector<GridTools::PeriodicFacePair<Triangulation<2>::cell_iterator>> pairs;
    for (unsigned d = 0; d < n_directions; ++d)
      GridTools::collect_periodic_faces(mesh, 2 * d, 2 * d + 1, d, pairs);
    mesh.add_periodicity(pairs);
    mesh.refine_global(n_refinements - 1);
  };
  problem.constrain = [=](const auto &mapping, const auto &dofs, auto &constraints) {
    for (unsigned d = 0; d < n_directions; ++d)
      DoFTools::make_periodicity_constraints(dofs, 2 * d, 2 * d + 1, d, constraints);
    if (n_directions == 1)
      dirichlet_on<2>({2, 3})(mapping, dofs, constraints);
  };
  return problem;
}

Problem<2> adapted_disk(const unsigned n_refinements)
{
  Problem<2> problem(0, FE_Q<2>(2));
  problem.make_mesh = [=](Triangulation<2> &mesh) {
    GridGenerator::hyper_ball(mesh);
    mesh.refine_global(n_refinements);
  };
  problem.make_mapping = [](const auto &) { return std::make_shared<MappingQ<2>>(2); };
  return problem.refine_where([](const Point<2> &p) { return p[0] > 0.3; });
}

Problem<2> sliding_ring(const unsigned n_refinements)
{
  Problem<2> problem(0, FESystem<2>(FE_Q<2>(1), 2));
  problem.make_mesh = [=](Triangulation<2> &mesh) {
    GridGenerator::hyper_shell(mesh, {}, 0.5, 1, 6, true);
    mesh.refine_global(n_refinements);
  };
  problem.make_mapping = [](const auto &) { return std::make_shared<MappingQ<2>>(2); };
  problem.constrain = [](const auto &mapping, const auto &dofs, auto &constraints) {
    dirichlet_on<2>({0})(mapping, dofs, constraints);
    VectorTools::compute_no_normal_flux_constraints(dofs, 0, {1}, constraints, mapping);
  };
  return problem;
}

bool matches(const std::string &text, const std::string &pattern)
{
  // std::regex would add seconds to the compilation.
  regex_t expression;
  AssertThrow(regcomp(&expression, pattern.c_str(), REG_EXTENDED | REG_ICASE) == 0,
              ExcMessage(pattern));
  const bool found = regexec(&expression, text.c_str(), 0, nullptr, 0) == 0;
  regfree(&expression);
  return found;
}

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 2);
  GTEST_FLAG_SET(brief, Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) > 0);
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
