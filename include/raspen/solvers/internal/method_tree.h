#pragma once

#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/solve_report.h>

#include <atomic>

namespace Raspen::internal
{
  /// One node of a method, with what all the solvers made from it have cost.
  struct MethodNode
  {
    struct Child
    {
      std::string role;
      std::shared_ptr<MethodNode> node;
    };

    /// The tree in the order of reading, with the costs since the last call. All ranks call this.
    std::vector<NodeReport> take_reports(const Communicator &ranks);

    std::string label;
    std::vector<Child> children;
    std::atomic<unsigned long> steps = 0;
    std::atomic<unsigned long> linear_iterations = 0;
    std::atomic<unsigned long> nanoseconds = 0;
  };

  /// The same solvers, which now report to the node.
  SolverFactory metered(const SolverFactory &factory, const std::shared_ptr<MethodNode> &node);
} // namespace Raspen::internal
