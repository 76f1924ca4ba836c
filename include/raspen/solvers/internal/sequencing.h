#pragma once

#include <raspen/solvers/internal/convergence.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/structure.h>
#include <raspen/solvers/nonlinear_system.h>
#include <raspen/solvers/solve_report.h>

namespace Raspen::internal
{
  /// Grid sequencing: a solve on each coarser mesh gives the start of the next. All ranks call its
  /// functions.
  class GridSequence
  {
  public:
    /// Goes down to the coarsest mesh that the method fits and that still resolves something.
    GridSequence(NonlinearSystem &system, const Method &method);

    bool is_empty() const { return levels.empty(); }

    /// Replaces a first guess by the solution of the next coarser mesh. A level on which the method
    /// fails is left out. For `patience`, see StoppingRule.

    std::vector<LevelReport> improve(Vector &u, unsigned patience = 0) const;

  private:
    struct Level
    {
      CoarserLevel *transfer;
      std::unique_ptr<NonlinearSolver> solver;
    };

    StoppingRule rule;
    /// The finest first.
    std::vector<Level> levels;
  };

  // All ranks call these.

  GlobalIndex n_unknowns(const NonlinearSystem &system);

  /// On so few nodes a solve costs nothing, and a coarser mesh may miss what matters.
  bool has_few_nodes(const NonlinearSystem &system);
} // namespace Raspen::internal
