#pragma once

#include <raspen/solvers/internal/sequencing.h>
#include <raspen/solvers/internal/solve.h>

#include <memory>
#include <string>
#include <vector>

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

  /// One solve, and who is to hear of it. Any of the functions may be empty.
  struct Task
  {
    Purpose purpose = Purpose::answer;
    Effort effort = Effort::full;
    /// For the criterion `error`.
    const Vector *solution = nullptr;

    Observer on_step = {};
    std::function<void(const std::vector<LevelReport> &)> on_levels = {};
    std::function<void(const AttemptReport &, const std::string &next_method)> on_giving_up = {};
    Inspector *inspector = nullptr;
  };

  /// Solves a system by the stages of `auto`, one after the other. Any other method is a single
  /// stage. All ranks call its functions.
  class Escalation
  {
  public:
    Escalation() = default;

    /// These throw InputError if the first stage does not fit the system.
    Escalation(const Method &method, NonlinearSystem &system, Start start);
    Escalation(const Strategy &strategy, NonlinearSystem &system);

    /// Each attempt starts from u, which ends as the last one's last iterate.
    SolveReport solve(Vector &u, const Task &task);

    /// Whether a full effort is more than a quick one.
    bool can_escalate() const { return stages.size() > 1; }

    /// For a caller that takes the steps itself: the solver of `first_stage`.
    NonlinearSolver &first_solver();

    /// Makes the next quick stage the first. False if there is none.
    bool give_up_first_stage();

    /// The text of the method in use.
    std::string text() const { return text_of(current); }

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
    SolveReport run(Iterate &x, const Task &task);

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
