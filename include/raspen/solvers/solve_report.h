#pragma once

#include <cstdint>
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

    /// Factorisations of the whole Jacobian, or of its fixed part.
    unsigned long factorizations = 0;

    /// Solves on a subdomain that did not converge, over all ranks.
    unsigned long failed_local_solves = 0;

    Work &operator+=(const Work &other)
    {
      factorizations += other.factorizations;
      failed_local_solves += other.failed_local_solves;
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

  /// What one node of a method's tree has cost.
  struct NodeReport
  {
    /// The root has depth 0.
    unsigned depth = 0;
    /// The option that names it, such as "smoother"; empty for an operand.
    std::string role;
    std::string method;
    /// Summed over the subdomains, on all ranks, or the levels on which it runs.
    unsigned long steps = 0;
    /// These two include what the node calls. The seconds are those of the rank with the most.
    unsigned long linear_iterations = 0;
    double seconds = 0;
  };

  /// A solve on a coarser mesh, under grid sequencing.
  struct LevelReport
  {
    std::uint64_t unknowns = 0;
    bool converged = false;
    unsigned long iterations = 0;
    Work work;
  };

  /// A method that `auto` tried and gave up.
  struct AttemptReport
  {
    std::string method;
    std::string reason;
    unsigned long iterations = 0;
    double seconds = 0;
  };

  /// Why a solve ended.
  enum class Ending
  {
    /// As in a checkpoint of format 1.
    unknown,

    // It has converged.
    tolerance,
    absolute_tolerance,
    zero_residual,
    round_off,
    /// An inner solver has taken its fixed number of steps.
    steps_taken,

    // It has failed.
    not_finite,
    maximum_iterations,
    stagnation,
    /// The method found no next step.
    breakdown,
    /// The residual is round-off, but the error is large.
    precision,
    rejected_root,
    coarser_mesh,
    incompatible_data,
    collapsed_time_step
  };

  /// What the estimated error says of a solve that has converged.
  enum class Accuracy
  {
    as_asked,
    /// It is small, but double precision does not reach the tolerance.
    limited,
    /// It is large, although a criterion that the user named is met.
    poor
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
    /// The coarsest first. Their work is in no other count.
    std::vector<LevelReport> levels;
    /// In a run: the method of this solve, and those before it. Their work is in no count either.
    std::string method;
    std::vector<AttemptReport> attempts;

    Ending ending = Ending::unknown;

    /// For each field, the distance from the discrete solution in the maximum norm. It is infinite
    /// where the Jacobian is singular, and empty for an inner solve.
    std::vector<double> estimated_error;
    Accuracy accuracy = Accuracy::as_asked;

    /// The system's objection to the root, if it has one.
    std::string objection;

    void end(const Ending why, const std::string &words)
    {
      converged = why >= Ending::tolerance && why <= Ending::steps_taken;
      ending = why;
      reason = words;
    }
  };
} // namespace Raspen
