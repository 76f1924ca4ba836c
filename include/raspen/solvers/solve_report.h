#pragma once

#include <optional>
#include <string>
#include <vector>

namespace Raspen
{
  /// What a step or a solve cost.
  struct Work
  {
    /// Krylov steps. A start other than zero costs a product too, and counts as one.
    unsigned long linear_iterations = 0;

    /// The papers' Lits: linear solves on a subdomain, those side by side counting as one.
    unsigned long subdomain_solves = 0;

    /// The largest and the smallest count of local iterations in a sweep, summed over the sweeps.
    unsigned long most_local_iterations = 0;
    unsigned long fewest_local_iterations = 0;

    Work &operator+=(const Work &other)
    {
      linear_iterations += other.linear_iterations;
      subdomain_solves += other.subdomain_solves;
      most_local_iterations += other.most_local_iterations;
      fewest_local_iterations += other.fewest_local_iterations;
      return *this;
    }
  };

  /// One outer iteration.
  struct IterationReport
  {
    /// |F(u) - b| after it.
    double residual = 0;
    /// The largest entry of the step, before any damping.
    double update = 0;
    /// The fraction of that step that was taken.
    double step_length = 1;
    /// max|u - u_h| after it, if u_h is known.
    std::optional<double> error;
    Work work;
    /// What went wrong without ending the solve; mostly empty.
    std::string remark;
  };

  struct SolveReport
  {
    bool converged = false;
    /// Why the solve ended, in words.
    std::string reason;
    double initial_residual = 0;
    double residual = 0;
    Work work;
    std::vector<IterationReport> history;
  };
} // namespace Raspen
