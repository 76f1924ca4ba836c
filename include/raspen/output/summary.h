#pragma once

#include <raspen/solvers/solve_report.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace Raspen
{
  /// What is reported of one solution. Lists of numbers run over the fields.
  struct Measurements
  {
    struct ProbeValue
    {
      std::vector<double> point;
      std::vector<double> value;
    };

    struct BoundaryFlux
    {
      std::string label;
      std::vector<double> value;
    };

    /// Over all fields together. `h1` is the full norm; `nodal` is relative and Euclidean.
    struct Errors
    {
      double l2 = 0;
      double h1 = 0;
      double nodal = 0;
    };

    std::vector<double> minimum;
    std::vector<double> maximum;
    std::vector<double> integral;
    std::vector<ProbeValue> probes;
    std::vector<BoundaryFlux> boundary_flux;
    std::optional<Errors> error;

    struct Quantity
    {
      std::string label;
      double value = 0;
    };
    std::vector<Quantity> quantities;

    /// In time: the integral of `boundary_flux` from the start, and of the storage over the domain,
    /// both as the scheme has them.
    std::vector<BoundaryFlux> cumulative_flux;
    std::vector<double> stored;

    /// Of a Bound section.
    struct Contact
    {
      std::string label;
      /// The volume or surface in contact, the sum of the forces on it, and the largest force on a
      /// unit of it.
      std::vector<double> extent;
      std::vector<double> force;
      std::vector<double> peak_pressure;
    };

    std::vector<Contact> contact;
  };

  /// One solve of a run.
  struct SolveRecord : SolveReport
  {
    /// The value of the run's series, if it is one.
    double value = 0;

    struct TimeStep
    {
      double length = 0;
      /// The longer attempts before it that failed or missed the tolerance. Their work is in no
      /// count.
      unsigned retries = 0;
    };
    std::optional<TimeStep> step;

    Measurements measurements;
    /// Of its mesh.
    std::uint64_t cells = 0;
    std::uint64_t unknowns = 0;
  };

  /// What is known about a solve that failed.
  struct Failure
  {
    /// Where the best iterate has its largest residual. There is no point without a mesh.
    std::string field;
    std::vector<double> point;
    unsigned subdomain = 0;
    double residual = 0;
    /// The term and the point, if something is NaN or infinite.
    std::string not_finite;
    std::vector<std::string> advice;
    /// The best iterate and its residual for ParaView, if they were written.
    std::string file;
  };

  /// Summary::series of a run in time.
  constexpr const char *time_series = "time";

  /// The outcome of a run: what summary.json holds.
  struct Summary
  {
    bool converged = false;
    std::string reason;
    std::optional<Failure> failure;
    /// Under `auto`, the last one that it had to turn to.
    std::string method;
    /// The nodes of each method that ran, in the order of reading, with their sums over the solves.
    std::vector<NodeReport> tree;
    std::vector<std::string> fields;
    /// What the user should know although the run went on.
    std::vector<std::string> warnings;

    std::uint64_t cells = 0;
    std::uint64_t unknowns = 0;
    unsigned subdomains = 0;
    std::string coarse_space = "none";
    unsigned coarse_unknowns = 0;
    unsigned ranks = 1;
    unsigned threads = 1;

    /// The name of what changes from solve to solve; empty for a single solve.
    std::string series;
    std::vector<SolveRecord> solves;

    /// Sums over the solves.
    unsigned long iterations = 0;
    Work work;

    /// Of the last solve.
    Measurements measurements;

    struct Seconds
    {
      double setup = 0;
      double solve = 0;
      double output = 0;
    } seconds;

    /// The largest of any rank.
    double peak_memory_mb = 0;

    /// In time, the initial value as if it were a solve of no steps.
    std::optional<SolveRecord> initial;

    /// Along an arclength path, the places among `solves` of those at a fold.
    std::optional<std::vector<std::size_t>> folds;
  };
} // namespace Raspen
