#pragma once

#include <raspen/schwarz/internal/local_solver.h>
#include <raspen/schwarz/internal/subdomain_set.h>

#include <memory>
#include <vector>

namespace Raspen::internal
{
  enum class JacobianKind
  {
    exact,
    /// ASPIN's: the local Jacobians are taken at u instead of at the local solutions.
    inexact
  };

  /// One sweep over the subdomains, S(u) = u + sum_i P_i (G_i(u) - R_i u). apply() is the
  /// derivative of u - S(u). These are equations (3.5) and (3.18) of Dolean et al., and (9) and
  /// (11) of Gu and Kwok. All ranks call its functions.
  class Sweep
  {
  public:
    Sweep(NonlinearSystem &system, const SubdomainSet &subdomains, const InnerMethod &local);

    /// Each names the first subdomain of its kind, and is empty if there is none.
    struct Trouble
    {
      /// Solved, but not by the local method.
      std::string eased;
      std::string unsolved;
    };

    /// correction = u - S(u). With `takes_part`, the other subdomains contribute zeros.
    Trouble correct(const Vector &u, const StoppingRule &rule, Effort effort, Vector &correction,
                    const std::vector<bool> &takes_part = {});

    /// While this is set, a local solve is one whole Newton step.
    bool takes_single_steps = false;

    /// Readies apply() for the last u.
    void prepare_derivative(JacobianKind kind);
    void apply(const Vector &v, Vector &result) const;

    /// The owned unknowns on which the local solutions depend. The derivative must be prepared.
    std::vector<unsigned> skeleton() const;

    /// Those of the last local Jacobians; nothing before the first sweep.
    std::optional<std::vector<const LinearOperator *>> last_inverses() const;

    std::vector<LocalState> states() const;

    Work take_work() { return std::exchange(work, {}); }

  private:
    void inherit_right_hand_side();
    void inherit_bounds(const Vector &u);
    Trouble count();

    NonlinearSystem &system;
    const SubdomainSet &subdomains;
    std::vector<std::unique_ptr<LocalSolver>> solvers;
    std::vector<Vector> right_hand_sides;
    std::vector<InnerOutcome> outcomes;
    /// Of each subdomain in the last sweep, as a guess for the next.
    std::vector<double> costs;
    bool has_swept = false;
    mutable Work work;
  };
} // namespace Raspen::internal
