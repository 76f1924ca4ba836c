#pragma once

#include "equations.h"

#include <array>
#include <map>
#include <memory>

/// The DoF values of each cell, by its rounded centre. They do not depend on a numbering.
using CellValues = std::map<std::array<long, 3>, Vector<double>>;

/// What a deal.II user brings, apart from the kind of triangulation.
template <int dim>
struct Problem
{
  /// The equations `diffusion` on the unit box, with `dirichlet_on` its left side.
  explicit Problem(unsigned n_refinements, const FiniteElement<dim> &element = FE_Q<dim>(1));

  /// Refines the cells whose centres meet the condition, once the mesh so far is made.
  Problem &refine_where(const std::function<bool(const Point<dim> &)> &condition);

  /// From deal.II alone: plain Newton steps with UMFPACK on a serial triangulation.
  CellValues reference() const;

  std::function<void(Triangulation<dim> &)> make_mesh;
  std::shared_ptr<const FiniteElement<dim>> element;
  std::function<std::shared_ptr<const Mapping<dim>>(const Triangulation<dim> &)> make_mapping;
  std::function<void(DoFHandler<dim> &)> renumber = [](DoFHandler<dim> &) {};
  /// Adds all constraints but those of hanging nodes.
  Constrain<dim> constrain;
  Raspen::WeakForm<dim> form;
};

enum class Kind
{
  serial,
  shared,
  shared_with_artificial_cells,
  distributed,
  fully_distributed
};

constexpr std::array all_kinds = {Kind::serial, Kind::shared, Kind::shared_with_artificial_cells,
                                  Kind::distributed, Kind::fully_distributed};

/// A hundred times what the default stopping rule allows for a solution of size 1.
constexpr double accuracy = 1e-6;

/// The objects of a user's program. All ranks call its functions.
template <int dim>
struct Program
{
  explicit Program(const Problem<dim> &problem, Kind kind = Kind::distributed);

  /// Makes the DoFs, the constraints and a solution of zeros, as after a refinement.
  void set_up();
  void make_constraints();

  Raspen::DoFSystem<dim> system() const { return {*mapping, dofs, constraints, problem.form}; }

  /// From zero, with a new DoFSystem.
  Raspen::SolveReport solve(const std::string &method);

  /// The same, and expects these values.
  Raspen::SolveReport check(const std::string &method, const CellValues &expected);

  /// That of `solution`, in the maximum norm.
  double distance_from(const CellValues &expected, const ComponentMask &components = {}) const;

  /// The same at the vertices, for the first component.
  double distance_from(const std::function<double(const Point<dim> &)> &expected) const;

  /// |F(u)| by deal.II's own assembly, once the constraints are imposed on u.
  double residual_norm(Vector<double> u) const;

  Problem<dim> problem;
  std::unique_ptr<Triangulation<dim>> triangulation;
  std::shared_ptr<const Mapping<dim>> mapping;
  DoFHandler<dim> dofs;
  AffineConstraints<double> constraints;
  Vector<double> solution;
};

/// Joins the sides of the unit square across each of the first directions, and holds the top and
/// the bottom if they are left over.
Problem<2> periodic(unsigned n_refinements, unsigned n_directions, unsigned degree = 1);

/// The unit disk with curved cells of degree 2, refined once more on its right.
Problem<2> adapted_disk(unsigned n_refinements);

/// Two components in a ring. They are held inside, and slide along the outer wall.
Problem<2> sliding_ring(unsigned n_refinements);

/// The message of the exception that the action must throw.
template <typename Exception>
std::string message_of(const std::function<void()> &action)
{
  try
  {
    action();
    ADD_FAILURE() << "nothing was thrown";
  }
  catch (const Exception &exception)
  {
    return exception.what();
  }
  catch (const std::exception &other)
  {
    ADD_FAILURE() << "another kind of exception was thrown: " << other.what();
  }
  return "";
}

#define EXPECT_MATCH(text, pattern) EXPECT_PRED2(matches, text, pattern)

/// Whether a part of the text matches the regular expression, in any letter case.
bool matches(const std::string &text, const std::string &pattern);
