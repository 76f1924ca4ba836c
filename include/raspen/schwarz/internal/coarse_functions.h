#pragma once

#include <raspen/algebra/internal/prolongation.h>
#include <raspen/schwarz/internal/subdomain_views.h>
#include <raspen/solvers/internal/nonlinear_solver.h>

namespace Raspen::internal
{
  /// P0 for a CoarseSpace, with a restriction of states and a lift of the Dirichlet values. All
  /// ranks call its functions.
  class CoarseFunctions
  {
  public:
    /// For the space that the settings ask for, on the system's last subdomains. Null for one
    /// level, and if it can never have functions.
    static std::unique_ptr<CoarseFunctions>
    make(NonlinearSystem &system, const SchwarzSettings &settings, const SubdomainSet &subdomains);

    CoarseFunctions(NonlinearSystem &system, const SchwarzSettings &settings,
                    const SubdomainSet &subdomains, const Extension<CoarseSpace> &space);

    /// Builds a space that depends on the state, if that is due. Returns whether P0 is new.
    bool update(const Vector &u, const Progress &progress);

    bool is_empty() const { return !functions || functions->size() == 0; }

    /// R0 u. Without a restriction of the basis' own, these are the means diag(P0^T 1)^-1 P0^T u;
    /// P0^T itself, which serves the residuals, would make the coarse level do nothing. It is 0
    /// unless the functions are a partition of unity.
    Vector restrict_state(const Vector &u) const;

    /// The part of a coarse state that P0 v lacks. Without a lift of the basis' own, it is u where
    /// the functions do not sum to one, as on and near a Dirichlet boundary.
    Vector lift(const Vector &u) const;

    /// Two-level linear Schwarz for r, given the inverses of P0^T A P0 and of each A_i. The coarse
    /// solve comes first if there is the fine matrix A, and is otherwise added.
    void precondition(const LinearOperator &coarse_inverse, const LinearOperator *fine_matrix,
                      const SubdomainSet &fine, const std::vector<const LinearOperator *> &inverses,
                      const Vector &r, Vector &result) const;

    std::optional<Prolongation> functions;

  private:
    void build();
    bool is_stale(const KrylovRecord &last);

    NonlinearSystem &system;
    const SubdomainSet &subdomains;
    SubdomainViews views;
    std::string name;
    std::unique_ptr<CoarseSpace> space;

    /// P0^T 1 for the functions that are a partition of unity, and 0 for any other.
    Vector sums;
    std::vector<MatrixEntry> own_restriction;
    Vector own_lift;

    /// Since it was built: the fewest Krylov steps for a digit, and the steps beyond that rate.
    double best_rate = HUGE_VAL;
    double lost_steps = 0;
    bool is_shown = false;

    mutable Vector smooth;
    mutable Vector rest;
  };

  /// The settings' coarse correction, with `auto` resolved for this kind of sum.
  CoarseCorrectionKind coarse_correction_of(const SchwarzSettings &settings, Sum sum);
} // namespace Raspen::internal
