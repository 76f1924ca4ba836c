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
    Sweep(NonlinearSystem &system, const SubdomainSet &subdomains, const Method &local);

    /// correction = u - S(u). Throws a NumericalFailure that names a subdomain.
    void correct(const Vector &u, const StoppingRule &rule, Vector &correction);

    /// Readies apply() for the last u.
    void prepare_derivative(JacobianKind kind);
    void apply(const Vector &v, Vector &result) const;

    /// The owned unknowns on which the local solutions depend. The derivative must be prepared.
    std::vector<unsigned> skeleton() const;

    /// Those of the last local Jacobians; nothing before the first sweep.
    std::optional<std::vector<const LinearOperator *>> last_inverses() const;

    Work take_work() { return std::exchange(work, {}); }

  private:
    void inherit_right_hand_side();
    struct LocalOutcome
    {
      std::size_t iterations = 0;
      bool has_converged = false;
    };

    /// Returns how many have failed, on all ranks.
    unsigned long count(const std::vector<LocalOutcome> &outcomes, bool may_have_failed);

    NonlinearSystem &system;
    const SubdomainSet &subdomains;
    std::vector<std::unique_ptr<LocalSolver>> solvers;
    std::vector<Vector> right_hand_sides;
    bool has_swept = false;
    mutable Work work;
  };
} // namespace Raspen::internal
