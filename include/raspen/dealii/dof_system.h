#pragma once

#include <raspen/base/errors.h>
#include <raspen/dealii/solution_vector.h>
#include <raspen/dealii/weak_form.h>
#include <raspen/solvers/solve_report.h>

#include <deal.II/base/parameter_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/affine_constraints.h>

#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace Raspen
{
  /// A solve through DoFSystem has not converged.
  class SolveFailure : public NumericalFailure
  {
  public:
    SolveFailure(const std::string &message, SolveReport report)
      : NumericalFailure(message), report(std::move(report))
    {}

    SolveReport report;
  };

  /// The equations of a deal.II program, for any of raspen's methods to solve. doc/step-4.md shows
  /// how.
  ///
  /// All ranks of the triangulation call its functions, and all get the same exception: an
  /// InputError for bad arguments, and an Error for one that a worker throws. A worker that throws
  /// NumericalFailure only refuses that state, and the method may try another.
  template <int dim>
  class DoFSystem
  {
  public:
    /// The first three must outlive it, and each solve takes them as they then are. The form is
    /// copied. `constraints` are the solution's, closed, on the locally relevant DoFs.
    DoFSystem(const dealii::Mapping<dim> &mapping, const dealii::DoFHandler<dim> &dof_handler,
              const dealii::AffineConstraints<double> &constraints, const WeakForm<dim> &form);
    DoFSystem(DoFSystem &&) noexcept;
    ~DoFSystem();

    /// Solves from `solution`, on which it first imposes the constraints. `method` is any text of
    /// the method language. Subdomains last from solve to solve while the mesh and the method do.
    ///
    /// If it fails, it leaves the iterate with the least residual and throws SolveFailure.
    SolveReport solve(SolutionVector solution, const std::string &method = "auto");

    /// The same with the entries of declare_parameters(), at the handler's current subsection.
    SolveReport solve(SolutionVector solution, const dealii::ParameterHandler &parameters);

    /// Declares the subsections Solver and Schwarz, as raspen's own parameter files have them.
    static void declare_parameters(dealii::ParameterHandler &parameters);

    /// From now on a solve keeps each DoF between its entries in these two, as complementarity
    /// conditions. They are copied. A DoF without a bound has an infinite one, and one that a
    /// constraint ties to others needs none. A start outside the bounds is projected. After the
    /// DoFs have changed, set the bounds anew or clear them.
    void set_bounds(SolutionVector lower, SolutionVector upper);
    void clear_bounds();

    /// For each DoF, F(u) where the last solve's solution is in contact with a bound, and otherwise
    /// 0. It is positive at a lower bound.
    void contact_force(SolutionVector force) const;

    /// Makes `solution` the end of a step: the form's update_state gives each quadrature point its
    /// new state. No solve changes the state, so a step may be solved again, or given up.
    void accept(SolutionVector solution);

    /// By active_cell_index(), the state of each locally owned cell, point after point. All is zero
    /// while it is empty. parallel::distributed::CellDataTransfer saves it, loads it and carries it
    /// to another mesh.
    std::vector<std::vector<double>> &state();

    /// Compares each cell's Jacobian with differences of its residual, near `solution`, which is
    /// left as it is. Throws an Error that names the worst entry if they disagree, and otherwise
    /// returns their relative distance.
    double check_jacobian(SolutionVector solution);

    /// For DataOut: the subdomain of each locally owned cell in the last solve, without overlap,
    /// by its active_cell_index().
    dealii::Vector<double> subdomain_numbers() const;

    /// If it is set, it is called on all ranks at the start of a solve and after each outer step.
    std::function<void(const SolveReport &)> on_iteration;

  private:
    class Implementation;
    std::unique_ptr<Implementation> implementation;
  };
} // namespace Raspen
