#pragma once

#include <raspen/simulation/internal/strategy.h>
#include <raspen/solvers/internal/sequencing.h>
#include <raspen/solvers/internal/solve.h>

namespace Raspen::internal
{
  /// Whether a solve starts from a mere guess, which coarser meshes may improve.
  enum class Start
  {
    cold,
    warm
  };

  /// How much `auto` tries before it gives up.
  enum class Effort
  {
    quick,
    full
  };

  /// What solves a run's system: the user's method, or the stages of `auto` one after the other.
  /// All ranks call its functions.
  class Solvers
  {
  public:
    Solvers() = default;

    /// `dim` is 0 without a mesh. Throws InputError if the method does not fit the system.
    Solvers(const SolverInput &settings, NonlinearSystem &system, unsigned dim, Start start);

    /// Each attempt starts from u, which ends as the last one's last iterate. `solution` is for
    /// the criterion `error`.
    SolveReport solve(Vector &u, Effort effort, const Vector *solution, const Observer &observer,
                      bool shows_attempts);

    /// Whether a full effort is more than a quick one.
    bool can_escalate() const { return stages.size() > 1; }

    /// The text of the method in use.
    std::string text() const;

    /// The one in use.
    Method method;
    std::unique_ptr<NonlinearSolver> solver;

    /// Of the next solve.
    Start start = Start::warm;
    /// With which a solve begins: the last quick one that has succeeded.
    unsigned first_stage = 0;

    /// Of the last solve: its best iterate if it has failed, and the tree of each attempt.
    BestIterate best;
    std::vector<std::vector<NodeReport>> trees;

  private:
    struct Attempt
    {
      unsigned stage = 0;
      bool is_sequenced = false;
    };

    std::vector<Attempt> attempts(Effort effort) const;
    std::string text_of(const Attempt &attempt) const;
    void prepare(const Attempt &attempt);
    SolveReport run(Vector &u, const Vector *solution, const Observer &observer);

    NonlinearSystem *system = nullptr;
    MethodContext context;
    std::vector<Stage> stages;
    /// `automatic` only if that has decided for it.
    Sequencing sequencing = Sequencing::off;

    Attempt current;
    /// Only until it has given a solve its start.
    std::unique_ptr<GridSequence> sequence;
  };
} // namespace Raspen::internal
